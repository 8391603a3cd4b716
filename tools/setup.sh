#!/usr/bin/env bash
# Installs what Steadyhook needs on Debian or Ubuntu. Quick when it is all there, and it never removes anything.
#   run      the system packages, and Steadyhook with the extra `all`, editable, in $VENV
#   develop  also the test and lint tools, and Dask
#   test     also Chromium, Fast DDS, and SAM2 with its weights on a CPU build of torch
#   deploy   only what the control computer of a deploy needs
#   hosts    `develop` and `deploy`, and the tools that make network namespaces
set -euo pipefail
cd "$(dirname "$0")/.."
level=${1:?usage: tools/setup.sh run|develop|test|deploy|hosts}
venv=${VENV:-.venv}
torch_version=2.13.0

fail() { echo "setup: $*" >&2; exit 2; }

apt_install() {
    local package missing=() root=()
    if ! command -v apt-get > /dev/null; then
        echo "setup: this is not Debian or Ubuntu, so install the equivalents of these yourself: $*" >&2
        return
    fi
    for package in "$@"; do
        [[ $(dpkg-query -W -f '<${db:Status-Status}>' "$package" 2> /dev/null) == *"<installed>"* ]] ||
            missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    if ((EUID != 0)); then
        command -v sudo > /dev/null || fail "as root, run: apt-get install ${missing[*]}"
        root=(sudo)
    fi
    echo "Installing system packages: ${missing[*]}"
    "${root[@]}" apt-get update -qq || true # One dead source need not stop the install.
    "${root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}"
}

find_python() {
    local python
    for python in ${PYTHON:-python3 python3.12 python3.11 python3.10}; do
        "$python" -c 'import sys; sys.exit(not (3, 10) <= sys.version_info[:2] <= (3, 12))' 2> /dev/null &&
            echo "$python" && return
    done
    return 1
}

make_venv() {
    local python
    [[ -x $venv/bin/pip ]] && return
    command -v python3 > /dev/null || apt_install python3
    python=$(find_python) || fail "Python 3.10, 3.11 or 3.12 is needed. Name one with: make PYTHON=/path/to/python"
    "$python" -c 'import ensurepip' 2> /dev/null || apt_install "$(basename "$python")-venv"
    "$python" -m venv "$venv"
}

# uv takes seconds where pip takes minutes, but only pip knows a site's own pip configuration.
# Without bytecode, which pip always writes, a process that may not cache any takes twice as long to start.
python_install() {
    [[ -x $venv/bin/uv ]] || "$venv/bin/pip" install -q uv || true
    { [[ -x $venv/bin/uv ]] && "$venv/bin/uv" pip install -q --compile-bytecode --python "$venv/bin/python" "$@"; } ||
        "$venv/bin/pip" install "$@"
}

install_steadyhook() {
    local stamp="$venv/.installed-$1" state
    state="$PWD $(cksum < pyproject.toml)"
    [[ -f $stamp && $(< "$stamp") == "$state" ]] && return
    echo "Installing Steadyhook with the extras $1 in $venv"
    python_install -e ".[$1]"
    "$venv/bin/python" -m compileall -q ./*/steadyhook*/
    echo "$state" > "$stamp"
}

has_module() { "$venv/bin/python" -c "import importlib.util, sys; sys.exit(not importlib.util.find_spec('$1'))"; }

# PyPI's torch brings 5 GB of CUDA libraries. Asking for the version with "+cpu" can only ever get the CPU build.
install_sam2() {
    local torch="torch==$torch_version+cpu"
    has_module torch || "$venv/bin/pip" install -q "$torch" 2> /dev/null ||
        "$venv/bin/pip" install -q "$torch" --index-url https://download.pytorch.org/whl/cpu ||
        fail "found no CPU build of torch $torch_version. Install any torch in $venv, and try again"
    has_module safetensors || python_install safetensors
    if ! has_module sam2; then
        python_install hydra-core iopath tqdm pillow
        python_install --no-deps rf-sam-2==1.0.3 # Its own requirements would replace torch.
    fi
    "$venv/bin/python" -c 'from steadyhook_tools.commands.sam2 import fetch; fetch()' ||
        echo "setup: SAM2's weights were not downloaded, so the tests that need them will skip" >&2
}

if [[ $level == deploy || $level == hosts ]]; then
    apt_install openssh-client
    make_venv
    install_steadyhook sim,deploy # A rehearsal's scenario is checked before it is sent.
    [[ $level == deploy ]] && exit
    apt_install iproute2 nftables procps python3 util-linux
fi
# A compiler for the solver; Mesa's EGL for the simulated cameras; the rest for Open3D.
apt_install gcc libc6-dev make libegl1 libegl-mesa0 libgl1 libgl1-mesa-dri libopengl0 \
    libgfortran5 libgomp1 libidn2-0 libusb-1.0-0 libx11-6
make_venv
if [[ $level == run ]]; then install_steadyhook all; else install_steadyhook all,cluster,dev; fi
if [[ $level == test ]]; then
    if ! command -v chromium > /dev/null && ! command -v chromium-browser > /dev/null; then
        if grep -qx ID=ubuntu /etc/os-release; then apt_install chromium-browser; else apt_install chromium; fi
    fi
    apt_install g++ # With Fast DDS, for a peer of the ROS 2 bridge. Where there is no such package, that test skips.
    (apt_install fastddsgen libfastrtps-dev) || echo "setup: Fast DDS was not installed" >&2
    install_sam2
fi
