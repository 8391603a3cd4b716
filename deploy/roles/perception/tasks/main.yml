# On JetPack 6, CUDA opens devices of both groups.
- name: Let the services use the GPU
  ansible.builtin.user:
    name: "{{ steadyhook_user }}"
    groups: "{{ ['render', 'video'] | select('in', steadyhook_found.user_groups) }}"
    append: true

- name: Check perception before it is needed
  when: steadyhook_is_new and perception_node not in steadyhook_plan.replaced
  block:
    # As root, this compiles the modules that the program imports.
    - name: Make the node once
      ansible.builtin.command:
        argv:
          - "{{ steadyhook_release }}/venv/bin/python"
          - -c
          - |
            from steadyhook.config import load_config
            from steadyhook_tools.nodes import make_node
            make_node("{{ perception_node }}", load_config("{{ steadyhook_release }}/config.toml"))

    # Root may use a GPU that the service may not.
    - name: Load the libraries and time the segmenter, as the service's user
      ansible.builtin.command:
        cmd: >-
          runuser --user={{ steadyhook_user }} -- {{ steadyhook_release }}/bin/steadyhook doctor
          --config={{ steadyhook_release }}/config.toml{{ steadyhook_trial }} --only dependencies --only segmenter
        chdir: "{{ steadyhook_data }}"
      register: perception_doctor
      changed_when: false

    - name: Say how fast it is
      ansible.builtin.debug:
        msg: "{{ perception_doctor.stdout_lines | select('search', 'segmenter') }}"
