//! Drives the real window, on an X server of the test's own.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use bevy::math::DVec3;
use drape_scene::{Camera, Scene};

use crate::folder::*;
use crate::tiles::hill;
use crate::tiles::server::Server;

const SCENE: &str = r#"version = 1
terrain.source = "dem.tif"
camera = { eye = [502000, 5499000, 5000], target = [502000, 5502000, 2000] }
layer = [{ source = "halves.geojson", style.label = "name" }]
"#;
const PATIENCE: Duration = Duration::from_secs(180);

struct Process(Child);

impl Drop for Process {
    fn drop(&mut self) {
        self.0.kill().and(self.0.wait()).ok();
    }
}

struct Window<'a> {
    folder: &'a Folder,
    display: String,
    drape: Process,
    _server: Process,
}

fn wait_for<T>(what: &str, mut attempt: impl FnMut() -> Option<T>) -> T {
    let start = Instant::now();
    loop {
        if let Some(found) = attempt() {
            return found;
        }
        assert!(start.elapsed() < PATIENCE, "still waiting for {what}");
        std::thread::sleep(Duration::from_millis(50));
    }
}

impl<'a> Window<'a> {
    fn open(folder: &'a Folder) -> Self {
        Self::open_with(folder, "")
    }

    fn open_with(folder: &'a Folder, flags: &str) -> Self {
        let mut server = Command::new("Xvfb");
        let server = server
            .args(["-displayfd", "1", "-screen", "0", "1280x720x24", "-noreset", "-r"])
            .stdout(Stdio::piped())
            .stderr(Stdio::null());
        let (mut server, mut number) = (Process(server.spawn().unwrap()), String::new());
        BufReader::new(server.0.stdout.take().unwrap()).read_line(&mut number).unwrap();
        let display = format!(":{}", number.trim());
        let drape = folder
            .command(&format!("scene.toml {flags}"))
            .env("DISPLAY", &display)
            .env("WINIT_X11_SCALE_FACTOR", "1")
            .spawn()
            .unwrap();
        let window = Self { folder, display, drape: Process(drape), _server: server };
        let id =
            wait_for("the window", || Some(window.xdotool("search --name scene.toml")).filter(|id| !id.is_empty()));
        window.act(&format!("windowfocus {id}"));
        window
    }

    fn xdotool(&self, args: &str) -> String {
        let run = Command::new("xdotool").args(args.split(' ')).env("DISPLAY", &self.display).output().unwrap();
        String::from_utf8_lossy(&run.stdout).trim().to_owned()
    }

    /// Does each step, and waits until the window has nothing more to draw: it then uses no CPU at all.
    fn act(&self, steps: &str) {
        for step in steps.split("; ") {
            self.xdotool(step);
            let ticks = || {
                let stat = std::fs::read_to_string(format!("/proc/{}/stat", self.drape.0.id())).unwrap();
                stat.split(' ').skip(13).take(2).collect::<Vec<_>>().join(" ")
            };
            wait_for("the window to rest", || {
                let before = ticks();
                std::thread::sleep(Duration::from_millis(400));
                (ticks() == before).then_some(())
            });
        }
    }

    fn save(&self) -> Scene {
        std::fs::remove_file(self.folder.path("scene.toml")).unwrap();
        self.act("key ctrl+s");
        wait_for("the scene file", || bevy_drape::loader().read_scene(&self.folder.path("scene.toml")).ok())
    }

    fn has_changes(&self) -> bool {
        self.xdotool("getwindowfocus getwindowname").starts_with('*')
    }

    /// Also checks that `render` gives the same picture of the saved scene.
    fn screenshot(&self) -> Vec<[u8; 3]> {
        self.act("key F12");
        let (width, height) =
            wait_for("the screenshot", || image::image_dimensions(self.folder.path("drape-1.png")).ok());
        self.folder.json(&format!("render scene.toml -o view.png --size {width}x{height} --overwrite"));
        let (shown, rendered) = (self.folder.pixels("drape-1.png"), self.folder.pixels("view.png"));
        std::fs::remove_file(self.folder.path("drape-1.png")).unwrap();
        // The compass and the scale are the window's own.
        let differing = shown.iter().zip(rendered).filter(|(a, b)| (0..3).any(|c| a[c].abs_diff(b[c]) > 3)).count();
        assert!(differing < 8000, "{differing} pixels differ");
        shown
    }
}

fn heading(Camera { eye, target }: Camera) -> f64 {
    (DVec3::from(target) - DVec3::from(eye)).truncate().to_angle()
}

#[test]
fn a_session_is_saved_and_opens_again_as_it_was() {
    let folder = Folder::with_scene();
    folder.write("scene.toml", SCENE);
    let mut window = Window::open(&folder);
    let start = window.save().camera.unwrap();
    assert_eq!(start.eye, [502_000.0, 5_499_000.0, 5000.0]);

    // A slider that is dragged out of its panel, a scrolled panel and a typed W leave the camera alone.
    window.act(
        "mousemove 145 39 click 1; mousemove 150 124 mousedown 1; mousemove 400 200; mousemove 700 400; mouseup 1",
    );
    window.act("mousemove 150 500 click 5 click 5; key ctrl+f; keydown w; keyup w; key BackSpace; key Escape");
    assert!(window.has_changes());
    let scene = window.save();
    assert_eq!((scene.camera, scene.settings.epsilon.map(|epsilon| epsilon.metres(0.0))), (Some(start), Some(80.0)));
    assert!(!window.has_changes());

    // A click selects the half under it, which F then holds in focus. A slow frame makes a click look like a long press.
    let slow_click = "mousedown 1 sleep 1.5 mouseup 1";
    for (place, click, focus) in
        [("900 420", "click 1", vec![0]), ("680 300", slow_click, vec![0, 1]), ("330 60", "click 1", vec![0, 1])]
    {
        window.act(&format!("mousemove {place}; {click}; key f"));
        assert_eq!(window.save().layers[0].focus, focus);
    }

    // So does a click in the table, whose rows are filtered. An edit can be undone and done again.
    window.act(
        "key F6; mousemove 800 486 click 1; type name='north'; key Return; mousemove 450 529 click 1; key f; key F6",
    );
    for (keys, focus) in [("key Escape", vec![0]), ("key ctrl+z", vec![0, 1]), ("key ctrl+shift+z", vec![0])] {
        window.act(keys);
        assert_eq!(window.save().layers[0].focus, focus);
    }

    // An orbit that began in the scene goes on across the panel.
    window.act("mousemove 500 400; mousedown 3; mousemove 350 400; mousemove 100 400; mouseup 3");
    let orbited = window.save().camera.unwrap();
    assert_near(
        [heading(orbited) - heading(start), orbited.eye[2]],
        [400.0 * 0.005 - std::f64::consts::TAU, 5000.0],
        0.01,
    );

    // It flies, and never goes underground.
    window.act("key w");
    assert_ne!(window.save().camera, Some(orbited));
    window.act("mousemove 790 360; click --repeat 60 --delay 30 4; key --repeat 20 --delay 60 q");
    let [x, y, z] = window.save().camera.unwrap().eye;
    let (x, y) = (x.clamp(500_020.0, 503_980.0), y.clamp(5_500_020.0, 5_503_980.0));
    assert!((0.0..300.0).contains(&(z - crate::rig::hills(x, y) + 1.0)), "{z}");

    // A bad file leaves the scene alone, and a good one joins it.
    folder.write("well.csv", "name,x,y\nWell,502000,5502900\n");
    window.act("key ctrl+o; key Escape; key Home; key ctrl+o; type missing.shp; key Return; key Return");
    assert!(!window.has_changes());
    window.act("key ctrl+o; type well.csv; key Return; key b");
    let scene = window.save();
    assert_eq!((scene.layers.len(), scene.bookmarks.len()), (2, 1));

    // With unsaved changes it asks before it closes.
    window.act("key b; key ctrl+q; key Escape");
    let before = window.screenshot();
    window.act("key ctrl+q");
    window.xdotool("key Return");
    assert!(wait_for("the program to end", || window.drape.0.try_wait().unwrap()).success());
    assert_eq!(bevy_drape::loader().read_scene(&folder.path("scene.toml")).unwrap().bookmarks.len(), 2);

    let after = Window::open(&folder).screenshot();
    assert!(before.iter().zip(after).filter(|(a, b)| (0..3).any(|c| a[c].abs_diff(b[c]) > 3)).count() < 100);
}

#[test]
#[cfg(target_os = "linux")]
fn saving_moves_a_key_from_the_scene_into_private_settings() {
    use std::os::unix::fs::PermissionsExt;

    let server = Server::new(hill::answer);
    let folder = Folder::with_walk();
    let address = format!("{}?appid=sesame", server.template());
    folder
        .write("scene.toml", format!("version = 1\nterrain.source = '{address}'\n[[layer]]\nsource = 'walk.geojson'"));
    let window = Window::open_with(&folder, "--allow-network --size 320x240");
    window.act("key ctrl+s");
    wait_for("the scene file", || folder.text("scene.toml").contains("?appid=${appid}").then_some(()));
    drop(window);
    assert!(!folder.text("scene.toml").contains("sesame"));
    assert_eq!(folder.key_file().metadata().unwrap().permissions().mode() & 0o777, 0o600);

    server.take_requests();
    folder.json("render scene.toml --allow-network --no-cache -o view.png --size 160x120");
    assert!(server.take_requests()[0].path.ends_with("?appid=sesame"));
}
