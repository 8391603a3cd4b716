- name: Describe the computer
  ansible.builtin.set_fact:
    plan_computer:
      address: "{{ steadyhook_address }}"
      architecture: "{{ steadyhook_found.architecture }}"
      python: "{{ steadyhook_found.python }}"
      glibc_minor: "{{ steadyhook_found.glibc_minor }}"
      torch_wheels: "{{ steadyhook_torch_wheels }}"
      node_wheels: "{{ steadyhook_node_wheels }}"
      can_bitrate: "{{ steadyhook_can_bitrate }}"
    plan_folder: "{{ inventory_dir }}"
    plan_keys: "{{ (inventory_dir, steadyhook_keys) | path_join }}"

- name: Work on the control computer
  run_once: true
  become: false
  delegate_to: localhost
  environment:
    PYTHONPATH: "{{ playbook_dir }}"
  vars:
    ansible_python_interpreter: "{{ ansible_playbook_python }}"
    computers: "{{ groups.all | map('extract', hostvars, 'plan_computer') }}"
  block:
    - name: Make a key for each computer that has none
      ansible.builtin.command:
        argv: "{{ [ansible_playbook_python, '-m', 'steadyhook_tools', 'keys', plan_keys] + addresses }}"
      vars:
        addresses: "{{ computers | map(attribute='address') | list }}"
      register: plan_made
      changed_when: plan_made.stdout is search('^made ', multiline=true)

    - name: Put the release together, downloading any wheels that the folder lacks
      ansible.builtin.command:
        argv: ["{{ ansible_playbook_python }}", -m, steadyhook_deploy, prepare, "{{ inventory_file }}", "{{ work }}"]
        chdir: "{{ plan_folder }}"
        stdin: "{{ site | to_json }}"
      vars:
        work: "{{ plan_folder }}/.staging"
        site:
          config: "{{ steadyhook_config }}"
          scenario: "{{ steadyhook_scenario }}"
          # From make's command line, so that no file of the site can ask for it.
          nominal_trial: "{{ lookup('ansible.builtin.env', 'NOMINAL_TRIAL') == 'yes' }}"
          keys: "{{ plan_keys }}"
          wheels: "{{ (plan_folder, steadyhook_wheels) | path_join }}"
          data: "{{ steadyhook_data }}"
          groups: "{{ groups }}"
          computers: "{{ dict(groups.all | zip(computers)) }}"
      register: plan_output
      changed_when: false

- name: Take in the plan
  ansible.builtin.set_fact:
    steadyhook_plan: "{{ plan_output.stdout | from_json }}"
