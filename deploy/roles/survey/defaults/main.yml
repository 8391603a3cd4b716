# What an inventory may set. docs/deployment.md describes each.
steadyhook_address: "{{ ansible_host }}"
steadyhook_config: crane.toml
steadyhook_scenario: ""
steadyhook_keys: keys
steadyhook_wheels: wheels
steadyhook_torch_wheels: []
steadyhook_node_wheels: []
steadyhook_can_bitrate: 250000
steadyhook_time_servers: []
