# Bash completion for ledctl(1). The program splits the line and quotes its answers itself, so nothing that
# was typed, and no name from the daemon, is ever expanded here.

_ledctl() {
    local program=${1/#\~\//$HOME/} line
    COMPREPLY=()
    # The ledctl in sbin is ledmon's, which knows nothing of this.
    [[ $(type -P -- "$program") == */sbin/ledctl ]] && return
    {
        IFS= read -r line
        [[ $line == files ]] && compopt -o default
        while IFS= read -r line; do
            COMPREPLY+=("$line")
        done
    } < <(command "$program" __complete bash "${COMP_LINE:0:COMP_POINT}" "$2" 2>/dev/null)
    [[ ${COMPREPLY[0]-} == *= ]] && compopt -o nospace
    return 0
}

complete -F _ledctl ledctl
