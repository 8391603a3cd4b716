- name: Pack the computer's own wheels
  become: false
  delegate_to: localhost
  environment:
    PYTHONPATH: "{{ playbook_dir }}"
  vars:
    ansible_python_interpreter: "{{ ansible_playbook_python }}"
    command: ["{{ ansible_playbook_python }}", -m, steadyhook_deploy, pack, "{{ steadyhook_own.wheels_archive }}"]
  ansible.builtin.command:
    argv: "{{ command + steadyhook_own.wheels }}"

- name: Copy the wheels
  ansible.builtin.copy:
    src: "{{ steadyhook_own.wheels_archive }}"
    dest: "{{ steadyhook_root }}/wheels.tar"
    mode: "0644"

- name: Install the wheels, without the network
  ansible.builtin.shell: |
    set -e
    umask 022
    environment={{ steadyhook_environment }}
    wheels=$environment.wheels
    trap 'rm -rf "$wheels" {{ steadyhook_root }}/wheels.tar' EXIT
    rm -rf "$environment" "$wheels"
    mkdir -p "$wheels"
    tar --no-same-owner -xf {{ steadyhook_root }}/wheels.tar -C "$wheels"
    chmod +x "$wheels/uv"
    export UV_OFFLINE=1 UV_NO_CONFIG=1 UV_CACHE_DIR="$wheels/cache"
    "$wheels/uv" venv --quiet --python {{ steadyhook_found.interpreter | quote }} "$environment"
    "$wheels/uv" pip install --quiet --python "$environment" --no-index --no-deps "$wheels"/*.whl
    # The services may not write bytecode here, and start slowly without it.
    find "$environment"/lib/python*/site-packages -maxdepth 1 \( -name 'steadyhook*' -o -name scipy \) -type d \
        -exec "$environment/bin/python" -m compileall -q -x /tests/ {} +
    touch "$environment/finished"
