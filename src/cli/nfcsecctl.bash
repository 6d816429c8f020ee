# shellcheck shell=bash
# Completion for nfcsecctl(1). It needs nothing but bash.

_nfcsecctl_key_names() {
    local _ name
    while read -r _ _ _ name; do
        [[ $name == "$current"* ]] && COMPREPLY+=("$(printf %q "$name")")
    done < <("${COMP_WORDS[0]}" "${bus[@]}" key list 2>/dev/null)
}

_nfcsecctl_paths() {
    compopt -o filenames 2>/dev/null
    mapfile -t COMPREPLY < <(compgen "$1" -- "$current")
}

_nfcsecctl() {
    local current previous words=() command=() bus=() choices i
    # COMP_WORDS is also split at the = and : of a bus address.
    read -ra words <<<"${COMP_LINE:0:COMP_POINT}"
    [[ ${COMP_LINE:COMP_POINT-1:1} == ' ' ]] && words+=('')
    current=${words[-1]} previous=${words[-2]}
    [[ $current == --*=* ]] && previous=${current%%=*} current=${current#*=}
    for ((i = 1; i < ${#words[@]} - 1; i++)); do
        case ${words[i]} in
        --)
            [[ ${command[*]} == listen ]] || continue
            # The rest is the door's command.
            if ((i == ${#words[@]} - 2)); then _nfcsecctl_paths -c; else _nfcsecctl_paths -f; fi
            return 0
            ;;
        --bus) bus=(--bus "${words[++i]}") ;;
        --bus=*) bus=("${words[i]}") ;;
        --timeout | --reader | --suite | --key | --length | --label | --peer | --file | --method | --output) ((++i)) ;;
        --max-size | --max-time) ((++i)) ;;
        -*) ;;
        *) command+=("${words[i]}") ;;
        esac
    done

    COMPREPLY=()
    case $previous in
    --bus) choices='system session' ;;
    --timeout) choices='forever' ;;
    --suite) choices='1 2 4' ;;
    --method) choices='auto pace bac' ;;
    --file) _nfcsecctl_paths -f ;;
    --output) _nfcsecctl_paths -d ;;
    --key) _nfcsecctl_key_names ;;
    --length | --label | --max-size | --max-time | --peer) ;;
    *)
        if [[ $current == -* ]]; then
            choices='--bus --json --timeout --reader --help --version'
            case ${command[*]} in
            secret) choices+=' --suite --key --base64 --raw --length --label' ;;
            pipe | send*) choices+=' --suite --key' ;;
            receive) choices+=' --suite --key --output --max-size' ;;
            'document read') choices+=' --file --method --output --require-trusted --no-chip-check' ;;
            listen) choices+=' --key --max-time' ;;
            close) choices+=' --all' ;;
            doctor) choices+=' --link' ;;
            pair*) choices+=' --replace' ;;
            'key add'* | 'key generate'*) choices+=' --replace --peer' ;;
            esac
        else
            case ${command[*]} in
            '') choices='status monitor secret pipe send receive listen pair key document close doctor' ;;
            send) _nfcsecctl_paths -f ;;
            listen) choices='--' ;;
            document) choices='read' ;;
            key) choices='add generate list remove' ;;
            'key remove') _nfcsecctl_key_names ;;
            esac
        fi
        ;;
    esac
    [[ ${choices-} ]] && mapfile -t COMPREPLY < <(compgen -W "$choices" -- "$current")
    return 0
}

complete -F _nfcsecctl nfcsecctl
