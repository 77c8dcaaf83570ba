//! The job-array script on a real Slurm, whose one node is this machine's loopback.

use crate::batch::{column, with_clips};
use crate::workspace::*;
use std::os::unix::fs::PermissionsExt;
use std::process::{Child, Stdio};

struct Daemon(Child);

impl Drop for Daemon {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

fn free_port() -> u16 {
    std::net::TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port()
}

#[test]
#[ignore = "needs root and Slurm: make test-slurm"]
fn a_job_array_tracks_the_folder_and_a_last_job_finds_all_done() {
    let workspace = with_clips(&["a.mp4", "b.mp4", "c.mp4", "d.mp4", "e.mp4"]);
    let (home, controller, node) = (workspace.path("slurm").display().to_string(), free_port(), free_port());
    let configuration = format!(
        "ClusterName=test\nSlurmctldHost=localhost(127.0.0.1)\nSlurmctldPort={controller}\nSlurmdPort={node}\n\
         SlurmUser=root\nAuthInfo=socket={home}/munge.socket\nStateSaveLocation={home}\nSlurmdSpoolDir={home}\n\
         SlurmctldPidFile={home}/controller.pid\nSlurmdPidFile={home}/node.pid\nMailProg=/bin/true\n\
         ProctrackType=proctrack/linuxproc\nTaskPlugin=task/none\nCommunicationParameters=NoCtldInAddrAny,NoInAddrAny\n\
         SelectType=select/cons_tres\nSelectTypeParameters=CR_CPU\nSlurmdParameters=config_overrides\nReturnToService=2\n\
         NodeName=localhost NodeAddr=127.0.0.1 CPUs=4\nPartitionName=all Nodes=ALL Default=YES State=UP\n"
    );
    workspace.write("slurm/slurm.conf", configuration);
    workspace.write("slurm/munge.key", rand::random::<[u8; 32]>());
    std::fs::set_permissions(workspace.path("slurm/munge.key"), std::fs::Permissions::from_mode(0o600)).unwrap();
    let command = |program: &str, arguments: &str| {
        let mut command = workspace.program(program, arguments);
        command.env("SLURM_CONF", format!("{home}/slurm.conf")).env("KALTRACK", KALTRACK);
        command
    };
    let start = |program: &str, arguments: &str| {
        let daemon = Daemon(command(program, arguments).stdout(Stdio::null()).spawn().unwrap());
        std::thread::sleep(std::time::Duration::from_secs(1));
        daemon
    };
    let munge = format!(
        "-F -f --socket={home}/munge.socket --key-file={home}/munge.key --pid-file={home}/munge.pid --seed-file={home}/munge.seed"
    );
    let _daemons = [start("munged", &munge), start("slurmctld", "-D"), start("slurmd", "-D -N localhost")];

    let submit = |flags: &str| {
        let mut sbatch = command("timeout", &format!("120 sbatch --parsable {flags}"));
        Run::of(sbatch.arg(project_file("scripts/kaltrack.sbatch")).args(["clips", "--out-dir", "results"]))
            .ok()
            .stdout
            .trim()
            .to_owned()
    };
    let array = submit("--array=0-2");
    submit(&format!("--wait --dependency=afterany:{array} --output=last.log"));
    assert!(workspace.text(&format!("kaltrack-{array}_2.log")).contains("1 tracked"));
    assert!(workspace.text("last.log").contains("0 tracked, 5 already done"));
    assert_eq!(column(&workspace, "status"), ["ok"; 5]);
}
