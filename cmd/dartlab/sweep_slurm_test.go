//go:build linux

package main

import (
	"crypto/rand"
	"encoding/json"
	"fmt"
	"net"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"dartlab/experiments/batch"
	"dartlab/internal/testenv"
)

const slurmConfig = `ClusterName=test
SlurmctldHost=HOST(127.0.0.1)
SlurmctldPort=%d
SlurmdPort=%d
SlurmUser=ACCOUNT
SlurmdUser=ACCOUNT
AuthInfo=socket=DIR/munge.socket
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
StateSaveLocation=DIR/state
SlurmdSpoolDir=DIR/spool
SlurmctldPidFile=DIR/slurmctld.pid
SlurmdPidFile=DIR/slurmd.pid
MailProg=/bin/true
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1,sched_min_interval=0
SlurmdParameters=config_overrides
ReturnToService=2
MaxArraySize=10
NodeName=node NodeHostname=HOST NodeAddr=127.0.0.1 CPUs=8 RealMemory=1000
PartitionName=other Nodes=node Default=YES
PartitionName=short Nodes=node State=DOWN
`

func slurmSays(t *testing.T, program string, args ...string) string {
	t.Helper()
	printed, err := exec.Command(program, args...).CombinedOutput()
	if err != nil {
		t.Fatalf("%s %q: %v\n%s", program, args, err, printed)
	}
	return strings.TrimSpace(string(printed))
}

// startSlurm starts a one-node cluster on loopback that only this test knows of, and stops it afterwards. Its
// partition "short" takes jobs but starts none until it is put up.
func startSlurm(t *testing.T) {
	t.Setenv("PATH", os.Getenv("PATH")+":/usr/sbin")
	for _, program := range []string{"munged", "slurmctld", "slurmd", "sbatch", "squeue", "scontrol", "scancel", "sinfo"} {
		testenv.Program(t, program)
	}
	account, err := user.Current() // daemons that are not root's run the jobs of their own user
	must(t, err)
	dir, err := os.MkdirTemp("", "slurm") // t.TempDir is too long for a socket's path
	must(t, err)
	t.Cleanup(func() { must(t, os.RemoveAll(dir)) })
	must(t, os.Chmod(dir, 0o755))
	var ports []any
	var listeners []net.Listener
	for range 2 {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		must(t, err)
		ports, listeners = append(ports, listener.Addr().(*net.TCPAddr).Port), append(listeners, listener)
	}
	for _, listener := range listeners {
		must(t, listener.Close())
	}
	host, err := os.Hostname()
	must(t, err)
	host, _, _ = strings.Cut(host, ".")
	config := strings.NewReplacer("HOST", host, "DIR", dir, "ACCOUNT", account.Username).Replace(fmt.Sprintf(slurmConfig, ports...))
	must(t, os.WriteFile(dir+"/slurm.conf", []byte(config), 0o644))
	must(t, os.WriteFile(dir+"/munge.key", []byte(rand.Text()+rand.Text()), 0o600))
	t.Setenv("SLURM_CONF", dir+"/slurm.conf")

	start := func(program string, args ...string) {
		log, err := os.Create(filepath.Join(dir, program+".log"))
		must(t, err)
		daemon := exec.Command(program, args...)
		daemon.Stdout, daemon.Stderr, daemon.SysProcAttr = log, log, &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
		must(t, daemon.Start())
		t.Cleanup(func() {
			_ = daemon.Process.Signal(syscall.SIGTERM) // it may have died, which the log shows
			overdue := time.AfterFunc(10*time.Second, func() { _ = daemon.Process.Kill() })
			_ = daemon.Wait()
			overdue.Stop()
			if must(t, log.Close()); t.Failed() {
				t.Logf("%s:\n%s", program, readFile(t, log.Name()))
			}
		})
	}
	start("munged", "--foreground", "--socket="+dir+"/munge.socket", "--key-file="+dir+"/munge.key",
		"--pid-file="+dir+"/munged.pid", "--seed-file="+dir+"/munged.seed", "--origin=127.0.0.1")
	waitUntil(t, "munged listens", func() bool {
		_, err := os.Stat(dir + "/munge.socket")
		return err == nil
	})
	start("slurmctld", "-D")
	start("slurmd", "-D", "-N", "node")
	waitUntil(t, "the node is idle", func() bool {
		time.Sleep(100 * time.Millisecond)
		state, _ := exec.Command("sinfo", "--noheader", "--partition=other", "--format=%t").Output()
		return strings.TrimSpace(string(state)) == "idle"
	})
}

func TestSlurmGivesTheBytesOfOneMachineAndResubmitsWhatIsMissing(t *testing.T) {
	startSlurm(t)
	workIn(t, sweptBuses)
	t.Setenv(childVariable, "1") // the jobs run this test's binary
	dartlab(t, exitDone, "sweep", "study.toml", "--out", "whole")

	const out = `it's $(touch run) "100%a" ; #SBATCH`
	submit := func(status string, shards ...int) (u batch.Submission) {
		t.Helper()
		stdout, _ := dartlab(t, exitDone, "sweep", "study.toml", "--out", out, "--json",
			"--slurm", "--shards", "4", "--partition", "short", "--account", "lab $x", "--time", "7", "--workers", "2")
		if must(t, json.Unmarshal([]byte(stdout), &u)); u.Status != status || !slices.Equal(u.Submitted, shards) {
			t.Fatalf("got %s, want %s and shards %v", stdout, status, shards)
		}
		return u
	}
	drain := func() {
		t.Helper()
		waitUntil(t, "the queue is empty", func() bool {
			time.Sleep(200 * time.Millisecond)
			return slurmSays(t, "squeue", "--noheader") == ""
		})
	}
	_, stderr := dartlab(t, exitFailed, "sweep", "study.toml", "--out", out, "--slurm", "--shards", "4", "--partition", "none")
	expectText(t, stderr, "invalid partition")
	_, stderr = dartlab(t, exitFailed, "sweep", "study.toml", "--out", out, "--slurm", "--shards", "12")
	expectText(t, stderr, "MaxArraySize may be too small for 12 shards")

	first := submit("submitted", 1, 2, 3, 4)
	asked := []string{"Partition=short", "Account=lab $x", "TimeLimit=00:07:00"}
	expectText(t, slurmSays(t, "scontrol", "show", "job", first.ArrayJob), append(asked, "ArrayTaskId=1-4", "CPUs/Task=2")...)
	expectText(t, slurmSays(t, "scontrol", "show", "job", first.MergeJob), append(asked, "Dependency=afterany:"+first.ArrayJob)...)
	if again := submit("queued"); again.MergeJob != first.MergeJob || len(again.Queued) != 4 {
		t.Errorf("while the jobs wait, a second submission gives %+v", again)
	}
	_, stderr = dartlab(t, exitBadInput, "sweep", "study.toml", "--out", out, "--slurm", "--force")
	expectText(t, stderr, "still queued")

	slurmSays(t, "scancel", first.ArrayJob+"_3")
	slurmSays(t, "scontrol", "update", "PartitionName=short", "State=UP")
	drain()
	expectText(t, readFile(t, out, "slurm", "merge-"+first.MergeJob+".log"), "shard 3/4 is missing")
	expectText(t, readFile(t, out, "slurm", "shard-2-"+first.ArrayJob+".log"), "Shard 2/4 is finished")

	submit("submitted", 3)
	drain()
	expectSameResult(t, out, "whole")
	submit("finished")
	expectEntries(t, ".", "grid.m "+out+" study.toml whole")
}

func TestSlurmIsRefusedWhereThereIsNone(t *testing.T) {
	workIn(t, sweptBuses)
	t.Setenv("PATH", t.TempDir())
	_, stderr := dartlab(t, exitFailed, "sweep", "study.toml", "--slurm")
	expectText(t, stderr, "sbatch is not on the PATH")
	expectEntries(t, ".", "grid.m study.toml")
}
