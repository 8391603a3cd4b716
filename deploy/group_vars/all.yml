# What the roles share. The settings that an inventory may give are in roles/survey/defaults/main.yml.
steadyhook_user: steadyhook
steadyhook_root: /opt/steadyhook
steadyhook_data: /var/lib/steadyhook
steadyhook_logs: /var/log/steadyhook
steadyhook_releases_kept: 5
steadyhook_status: >-
  {{ steadyhook_root }}/current/bin/steadyhook status --config {{ steadyhook_root }}/current/config.toml

steadyhook_packages_of_group:
  all: [chrony]
  gnc: "{{ ['gcc', 'libc6-dev', 'make'] + (steadyhook_renderer if steadyhook_scenario else []) }}"
  perception_payload: [libusb-1.0-0]
  perception_mapping: [libegl1, libgfortran5, libgl1, libgomp1, libidn2-0, libusb-1.0-0, libx11-6]
steadyhook_renderer: [libegl1, libegl-mesa0, libgl1, libgl1-mesa-dri, libopengl0]

# These follow from the role `plan`.
steadyhook_own: "{{ steadyhook_plan.computers[inventory_hostname] }}"
steadyhook_release: "{{ steadyhook_root }}/releases/{{ steadyhook_plan.release }}"
steadyhook_environment: "{{ steadyhook_root }}/environments/{{ steadyhook_own.environment }}"
steadyhook_is_new: "{{ steadyhook_plan.release not in steadyhook_found.releases }}"
steadyhook_trial: "{{ ' --nominal-trial' if steadyhook_plan.nominal_trial else '' }}"
steadyhook_options: "{{ steadyhook_files }}{{ steadyhook_trial }}"
steadyhook_files: >-
  --config={{ steadyhook_release }}/config.toml
  {{- ' --scenario=' ~ steadyhook_release ~ '/scenario.toml' if steadyhook_plan.rehearsal else '' }}
