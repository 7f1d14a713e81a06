#!/bin/sh
# Installs the shared libraries that the gmsh and VTK wheels load, or prints the command that does.
set -eu
python=${1:-python3}

"$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' || {
    echo "heatfield needs Python 3.11 or newer. Name one, as in: make demo PYTHON=python3.12" >&2
    exit 1
}
[ "$(uname -s)" = Linux ] || exit 0

loads() {
    "$python" -c 'import ctypes, sys; [ctypes.CDLL(name) for name in sys.argv[1:]]' "$@" 2>/dev/null
}
has_venv() { "$python" -c 'import ensurepip' 2>/dev/null; }
can_mesh() {
    loads libGLU.so.1 libGL.so.1 libXrender.so.1 libXcursor.so.1 libXfixes.so.3 libXext.so.6 \
        libXft.so.2 libXinerama.so.1 libfontconfig.so.1 libgomp.so.1
}
can_draw() { loads libEGL.so.1 libEGL_mesa.so.0 || loads libOSMesa.so.8; }

if has_venv && can_mesh && can_draw; then exit 0; fi

if command -v apt-get >/dev/null; then
    install="apt-get update && apt-get install -y --no-install-recommends libglu1-mesa libgl1 libegl1"
    install="$install libegl-mesa0 libgl1-mesa-dri libxrender1 libxcursor1 libxfixes3 libxext6 libxft2"
    install="$install libxinerama1 libfontconfig1 libgomp1"
    has_venv || install="$install python3-venv"
elif command -v dnf >/dev/null; then
    install="dnf install -y mesa-libGLU mesa-libGL mesa-libEGL mesa-dri-drivers libXrender libXcursor"
    install="$install libXfixes libXext libXft libXinerama fontconfig libgomp"
elif command -v pacman >/dev/null; then
    install="pacman -S --needed --noconfirm glu mesa libxrender libxcursor libxfixes libxext libxft libxinerama"
else
    install=""
fi

if [ -z "$install" ]; then
    echo "Install GLU, Mesa (GL and EGL), Xrender, Xcursor, Xft, Xinerama and libgomp with your package manager." >&2
elif [ "$(id -u)" = 0 ]; then
    DEBIAN_FRONTEND=noninteractive sh -c "$install"
elif sudo -n true 2>/dev/null; then
    sudo -n sh -c "$install"
else
    printf 'System libraries are missing. This command installs them:\n\n    sudo sh -c "%s"\n\n' "$install" >&2
fi

# Without a renderer only the pictures are lost, so set-up goes on.
has_venv && can_mesh
