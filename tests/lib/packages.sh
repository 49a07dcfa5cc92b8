# shellcheck shell=bash
# Gets what the build and the tests need from the machine's own apt sources.

CACHE=${LEDCTL_CACHE:-${XDG_CACHE_HOME:-${HOME:-/root}/.cache}/ledctl}
apt_is_updated=false

die() {
    echo "${0##*/}: $*" >&2
    exit 1
}

as_root() {
    if ((EUID == 0)); then
        "$@"
    elif command -v sudo >/dev/null; then
        sudo "$@"
    else
        die "this needs root or sudo: $*"
    fi
}

is_installed() {
    [[ $(dpkg-query -W -f '${db:Status-Status}\n' "$1" 2>/dev/null) == installed* ]]
}

update_apt() {
    $apt_is_updated || as_root apt-get -qq update
    apt_is_updated=true
}

# install_packages NAME...: installs those that are missing. Fails rather than remove anything.
install_packages() {
    local name missing=()
    command -v dpkg-query >/dev/null || die "this needs Debian; elsewhere, install $* and use meson directly"
    for name; do
        is_installed "$name" || missing+=("$name")
    done
    ((${#missing[@]})) || return 0
    echo "Installing ${missing[*]}"
    update_apt
    as_root env DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends --no-remove \
        -o DPkg::Lock::Timeout=300 -o Dpkg::Use-Pty=0 "${missing[@]}"
}

# unpack_packages FOLDER [APT_OPTION...] NAME...: their files alone, with no dependencies and no scripts.
# FOLDER appears only once it is complete.
unpack_packages() {
    local folder=$1 scratch deb
    shift
    mkdir -p "${folder%/*}"
    scratch=$(mktemp -d "$folder.XXXXXX")
    (cd "$scratch" && apt-get -qq -o APT::Sandbox::User="$(id -un)" download "$@")
    for deb in "$scratch"/*.deb; do
        dpkg-deb -x "$deb" "$scratch/files"
    done
    mv -T "$scratch/files" "$folder"
    rm -rf "$scratch"
}

# borrow_programs NAME...: puts these packages' programs on PATH without installing them. Installing would
# start and enable their services, and chrony would replace the machine's time daemon.
borrow_programs() {
    local name folder
    for name; do
        folder=$CACHE/programs/$name
        if is_installed "$name"; then
            continue
        elif [[ ! -d $folder ]]; then
            echo "Unpacking $name into $folder"
            update_apt
            unpack_packages "$folder" "$name"
        fi
        PATH=$folder/usr/bin:$folder/usr/sbin:$PATH
    done
    PATH=$PATH:/usr/sbin
}
