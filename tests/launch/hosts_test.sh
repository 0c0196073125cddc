#!/usr/bin/env bash
# Four hosts, as network namespaces that talk TCP, run one job from mpi_launch/hosts. Only the first has any files,
# and the two ranks of each share one guest.
set -euo pipefail
# shellcheck source=tests/launch/common.sh
source "$(dirname "$0")/common.sh"

ip link add switch type bridge
ip address add 192.0.2.1/24 dev switch
ip link set switch up
echo "192.0.2.1 pc1" >>/run/hosts
for number in 2 3 4; do
  echo "192.0.2.$number pc$number" >>/run/hosts
  ip netns add "pc$number"
  ip link add "port$number" type veth peer name cable netns "pc$number"
  ip link set "port$number" master switch up
  ip -n "pc$number" address add "192.0.2.$number/24" dev cable
  ip -n "pc$number" link set cable up
  ip -n "pc$number" link set lo up
done

# Messages to two of the hosts wait in a queue, for up to some tenths of a second.
for number in 2 4; do
  tc qdisc add dev "port$number" root tbf rate "$((10 * number))mbit" burst 16k latency 500ms ||
    skip "this test needs the kernel's token bucket filter"
done

# It stands in for ssh. On the other hosts, all that the test has made is covered by an empty directory.
cat >/run/remote-shell <<END
#!/bin/bash
exec ip netns exec "\$1" unshare --mount --uts sh -c \
  'cd / && hostname "\$0" && mount -t tmpfs empty $work && mount -t tmpfs empty $guests && exec sh -c "\$*"' "\$@"
END
chmod +x /run/remote-shell
cluster=(mpirun --hostfile "$launch/hosts" --bind-to none --mca plm_rsh_agent /run/remote-shell --mca plm_rsh_no_tree_spawn 1)

enter alone
"$TDSIM" run --quiet ./chores 40 <words >output || fail "the run on one rank failed"

enter together
[[ $("${cluster[@]}" sh -c "test -e '$PWD/chores' || hostname" | sort -u | xargs) == "pc2 pc3 pc4" ]] ||
  fail "the other hosts are not three, or see the guest"
sent_before=$(ip netns exec pc4 cat /sys/class/net/cable/statistics/rx_bytes)
"${cluster[@]}" "$TDSIM" run --quiet --interval 100k ./chores 40 <words >output || fail "the run on four hosts failed"
expect_same_run alone together 8
sent=$(($(ip netns exec pc4 cat /sys/class/net/cable/statistics/rx_bytes) - sent_before))
((sent > $(stat -c %s chores) / 2)) || fail "the guest did not cross the network"
echo "Four hosts gave the result of one."
