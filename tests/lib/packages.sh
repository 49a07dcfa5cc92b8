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

# Debian 13 renamed many libraries to NAMEt64, and apt installs those when it is asked for NAME.
is_installed() {
    grep -qx installed <<<"$(dpkg-query -W -f '${db:Status-Status}\n' "$1" "${1}t64" 2>/dev/null)"
}

update_apt() {
    $apt_is_updated || as_root apt-get -qq update
    apt_is_updated=true
}

# install_packages NAME...: installs those that are missing. Fails rather than remove anything.
install_packages() {
    local name missing=()
    command -v dpkg-query >/dev/null || die "this needs Debian; elsewhere, follow docs/building.md"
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

# The codename of this machine's Debian release, such as bookworm.
debian_release() {
    # shellcheck source=/dev/null
    (. /etc/os-release && echo "$VERSION_CODENAME")
}

# bootstrap_debian RELEASE FOLDER [DEBOOTSTRAP_OPTION...]: a minimal root file system, from the mirror and
# through the proxy that this machine's apt uses. It needs root.
bootstrap_debian() {
    local mirror log http_proxy='' https_proxy=''
    update_apt
    # shellcheck disable=SC2016 # apt expands it
    mirror=$(apt-get indextargets --format '$(REPO_URI)' "Codename: $(debian_release)" 'Component: main' \
        'Origin: Debian' | sed -n 1p)
    [[ $mirror ]] || die "apt has no source for Debian $(debian_release)"
    eval "$(apt-config shell http_proxy Acquire::http::Proxy https_proxy Acquire::https::Proxy)"
    # In a mount namespace, so that an interrupted run leaves no /proc mounted in the folder.
    log=$(env PATH="$PATH:/usr/sbin" ${http_proxy:+"http_proxy=$http_proxy"} \
        ${https_proxy:+"https_proxy=$https_proxy"} \
        unshare --mount debootstrap --variant=minbase "${@:3}" "$1" "$2" "$mirror" 2>&1) ||
        die "debootstrap failed: $(tail <<<"$log")"
    rm -rf "$2"/var/cache/apt/* "$2"/var/lib/apt/lists/* "$2"/usr/share/{doc,info,locale,man,zoneinfo}/*
}
