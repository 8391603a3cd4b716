- name: Let the services open serial ports and cameras
  ansible.builtin.user:
    name: "{{ steadyhook_user }}"
    groups: [dialout, video]
    append: true

- name: Install the udev rules
  ansible.builtin.copy:
    src: 99-steadyhook.rules
    dest: /etc/udev/rules.d/
    mode: "0644"
  register: devices_rules

- name: Apply the rules to what is plugged in
  ansible.builtin.shell: >-
    udevadm control --reload && udevadm trigger --subsystem-match=tty --subsystem-match=usb --subsystem-match=usb-serial
  when: devices_rules is changed

- name: Have the winch's CAN network and brake output set up at each start
  ansible.builtin.template:
    src: "{{ item }}.j2"
    dest: "{{ steadyhook_release }}/before-start/{{ item }}"
    mode: "0755"
  loop: [brake, can]
  when: "steadyhook_is_new and 'drives' in steadyhook_own.processes"

- name: Have the brake's GPIO line held low from boot
  when: "steadyhook_plan.brake_line != '' and 'drives' in steadyhook_own.processes"
  block:
    - name: Install the service that holds it
      ansible.builtin.template:
        src: steadyhook-brake.service.j2
        dest: /etc/systemd/system/steadyhook-brake.service
        mode: "0644"
      register: devices_keeper

    # A restart lets go of the line for a moment, so only a change to the service brings one.
    - name: Enable that service
      ansible.builtin.shell: >-
        systemctl daemon-reload && systemctl enable steadyhook-brake && systemctl try-restart steadyhook-brake
      when: devices_keeper is changed
