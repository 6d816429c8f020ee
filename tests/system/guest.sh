# shellcheck shell=bash
# A Debian under qemu, without a network. Its files are in $work.
: "${work:?}"

# make_guest SUITE  From the last commit.
make_guest() {
    local packages=linux-image-amd64,systemd-sysv,udev,dbus,libpam-systemd,openssh-server,sudo,git
    git clone -q "file://$PWD" "$work/source"
    # The namespace takes mmdebstrap's mounts with it, however that ends.
    # shellcheck disable=SC2016
    as_root env source="$work/source" timeout --verbose --foreground 1h unshare --mount \
        mmdebstrap --variant=apt --include="$packages" --skip=cleanup/apt \
        --aptopt='APT::Get::Assume-Yes "true"' --aptopt='APT::Install-Recommends "false"' \
        --customize-hook='"$source/tests/system/prepare" "$1" "$source"' \
        "$1" "$work/root" </dev/null &>"$work/make.log" ||
        die "$(tail -n 40 "$work/make.log")"$'\n'"the system or the packages could not be built"
    as_root cat "$work"/root/boot/vmlinuz-* | cat >"$work/kernel"
    as_root cat "$work"/root/boot/initrd.img-* | cat >"$work/initrd"
    truncate --size 4G "$work/disk"
    as_root mkfs.ext4 -q -d "$work/root" "$work/disk"
}

# boot_guest PTY  The pty becomes its /dev/ttyUSB0.
boot_guest() {
    mkfifo "$work"/{agent,monitor}.{in,out}
    # Opened both ways, a FIFO does not wait for the other end.
    exec {to_agent}<>"$work/agent.in" {from_agent}<>"$work/agent.out" {monitor}<>"$work/monitor.in"
    in_background qemu-system-x86_64 -nodefaults -display none -no-reboot -m 1G -smp 2 \
        -kernel "$work/kernel" -initrd "$work/initrd" \
        -append 'root=/dev/vda rw console=ttyS0 panic=-1' -serial "file:$work/console.log" \
        -drive "file=$work/disk,format=raw,if=virtio,cache=unsafe" -device virtio-rng \
        -chardev "pipe,id=monitor,path=$work/monitor" -mon monitor,mode=control \
        -chardev "pipe,id=agent,path=$work/agent" \
        -device virtio-serial -device virtserialport,chardev=agent,name=agent \
        -chardev "serial,id=reader,path=$1" -device qemu-xhci
    qemu=$!
    read_answer
    qmp '{"execute": "qmp_capabilities"}'
}

qmp() {
    echo "$1" >&"$monitor"
}

plug_reader() {
    qmp '{"execute": "device_add", "arguments":
        {"driver": "usb-serial", "id": "dongle", "chardev": "reader", "always-plugged": true}}'
}

unplug_reader() {
    qmp '{"execute": "device_del", "arguments": {"id": "dongle"}}'
}

# Prints the agent's answer, and leaves it in $output and $status.
read_answer() {
    local end=$((SECONDS + 600)) part line=
    output=
    while ((SECONDS < end)) && kill -0 "$qemu" 2>/dev/null; do
        if ! IFS= read -r -t 1 -u "$from_agent" part; then
            line+=$part
        elif [[ $line$part =~ ^agent-status\ ([0-9]+)$ ]]; then
            status=${BASH_REMATCH[1]}
            return
        else
            printf '  %s\n' "$line$part"
            output+=$line$part$'\n'
            line=
        fi
    done
    die "$(tail -n 40 "$work/console.log")"$'\n'"the guest does not answer"
}

# guest COMMAND [STATUS]  Runs it as the ordinary user, over SSH, and demands that status (0).
guest() {
    printf '$ %s\n' "$1"
    printf '%s\n' "$1" >&"$to_agent"
    read_answer
    ((status == ${2-0})) || die "the status is $status, not ${2-0}"
}

# guest_until COMMAND  Repeats it until it succeeds, for at most two minutes.
guest_until() {
    guest "until $1; do ((SECONDS < 120)) || exit 1; sleep 1; done"
}

output_has() {
    [[ $output == *"$1"* ]] || die "the output lacks \"$1\""
}

output_lacks() {
    [[ $output != *"$1"* ]] || die "the output has \"$1\""
}
