#!/usr/bin/env bash
# Run a command beside a one-node Slurm that lives in DIR: slurm.sh DIR COMMAND...
# It needs root, and Debian's slurmctld, slurmd, slurm-client and munge.
set -euo pipefail
dir=$1
shift
mkdir -p "$dir/state" "$dir/spool"
head -c 1024 /dev/urandom >"$dir/munge.key"
chmod 400 "$dir/munge.key"
host=$(hostname -s)
read -r control node < <(python3 -c '
import socket
sockets = [socket.create_server(("127.0.0.1", 0)) for _ in range(2)]
print(*(each.getsockname()[1] for each in sockets))')
cat >"$dir/slurm.conf" <<CONF
ClusterName=farfield
SlurmctldHost=$host(127.0.0.1)
SlurmctldPort=$control
SlurmdPort=$node
SlurmUser=root
AuthInfo=socket=$dir/munge.socket
StateSaveLocation=$dir/state
SlurmdSpoolDir=$dir/spool
SlurmctldPidFile=$dir/slurmctld.pid
SlurmdPidFile=$dir/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SchedulerParameters=batch_sched_delay=0
SlurmdParameters=config_overrides
ReturnToService=2
NodeName=$host NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000
PartitionName=main Nodes=ALL Default=YES State=UP
CONF
export SLURM_CONF=$dir/slurm.conf
# Snakemake's job step drops SLURM_CONF before it calls srun.
mkdir -p "$dir/bin"
printf '#!/usr/bin/env bash\nSLURM_CONF=%q exec %q "$@"\n' "$SLURM_CONF" "$(command -v srun)" >"$dir/bin/srun"
chmod +x "$dir/bin/srun"
export PATH=$dir/bin:$PATH
trap 'kill $(jobs -p) 2>/dev/null; wait' EXIT
munged --foreground --force --key-file "$dir/munge.key" --socket "$dir/munge.socket" --pid-file "$dir/munge.pid" \
    --seed-file "$dir/munge.seed" 2>"$dir/munge.log" &
sleep 1
slurmctld -D 2>"$dir/slurmctld.log" &
slurmd -D 2>"$dir/slurmd.log" &
for _ in $(seq 30); do
    [[ $(sinfo -h -o %t 2>/dev/null) == idle ]] && break
    sleep 1
done
[[ $(sinfo -h -o %t) == idle ]] || { tail "$dir"/*.log >&2; exit 1; }
"$@"
