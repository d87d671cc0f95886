#!/usr/bin/env bash
# Run a command beside a real one-node SLURM, which listens only on a private loopback.
#
#   tools/local_slurm.sh python -m pytest tests/cluster
#
# Needs root. The node claims 64 CPUs, in the partition "local". The daemons live in namespaces of
# their own, so they and every job end with the command, whose exit status is passed on.
set -euo pipefail

if [[ $# -eq 0 ]]; then
    echo "usage: $0 COMMAND..." >&2
    exit 2
fi
if [[ $EUID -ne 0 ]]; then
    echo "$0 needs root: sudo env \"PATH=\$PATH\" $0 $*" >&2
    exit 1
fi
export PATH=$PATH:/usr/sbin:/sbin

# Only the script's second start, inside the new namespaces, is process 1 with this variable.
if [[ $$ -ne 1 || -z ${LANDAU_MPI_LOCAL_SLURM:-} ]]; then
    "$(dirname "${BASH_SOURCE[0]}")/install_debian_packages.sh" \
        iproute2 munge slurm-client slurmctld slurmd
    state=$(mktemp -d /tmp/local-slurm.XXXXXX) # short, because it holds sockets
    trap 'rm -rf "$state"' EXIT
    LANDAU_MPI_LOCAL_SLURM=$state setpriv --pdeathsig KILL \
        unshare --net --uts --ipc --pid --mount-proc --kill-child bash "${BASH_SOURCE[0]}" "$@"
    exit
fi

state=$LANDAU_MPI_LOCAL_SLURM
hostname localhost
ip link set lo up
# Without a second address, getaddrinfo decides that the machine has no IPv4.
ip addr add 127.0.0.2/8 dev lo
# Open MPI's mpiexec passes over the loopback unless it is told otherwise.
export OMPI_MCA_oob_tcp_if_include=lo

mkdir "$state/controller" "$state/node"
(umask 077 && head -c 128 /dev/urandom >"$state/munge.key")
export SLURM_CONF=$state/slurm.conf
cat >"$SLURM_CONF" <<CONF
ClusterName=local
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthInfo=socket=$state/munge.socket
StateSaveLocation=$state/controller
SlurmdSpoolDir=$state/node
SlurmctldPidFile=$state/slurmctld.pid
SlurmdPidFile=$state/slurmd.pid
MailProg=/bin/true
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
ReturnToService=2
NodeName=localhost NodeAddr=127.0.0.1 CPUs=64
PartitionName=local Nodes=localhost Default=YES State=UP
CONF

give_up() {
    tail -n 20 "$state"/*.log >&2
    echo "$1 did not start" >&2
    exit 1
}
await() {
    for _ in {1..300}; do
        "${@:2}" && return
        sleep 0.1
    done
    give_up "$1"
}
node_is_idle() { [[ $(sinfo --noheader --format=%t 2>/dev/null) == idle ]]; }

munged --foreground --force --key-file="$state/munge.key" --socket="$state/munge.socket" \
    --pid-file="$state/munged.pid" --seed-file="$state/munged.seed" &>"$state/munged.log" &
await munged test -S "$state/munge.socket"
slurmctld -D &>"$state/slurmctld.log" &
slurmd -D &>"$state/slurmd.log" &
await SLURM node_is_idle

# Not exec: process 1 has to reap the daemons' orphans.
"$@" || exit
