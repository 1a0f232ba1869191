//! Drives the real window with `xdotool`, on an Xvfb server that each test starts.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use bevy::math::DVec3;
use drape_scene::{Camera, Scene};

use crate::folder::*;
use crate::rig::{count_differing, hills};
use crate::tiles::hill;
use crate::tiles::server::Server;

const SCENE: &str = r#"version = 1
terrain.source = "dem.tif"
camera = { eye = [502000, 5499000, 5000], target = [502000, 5502000, 2000] }
layer = [{ source = "halves.geojson", style.label = "name" }]
"#;
const TIMEOUT: Duration = Duration::from_secs(180);

/// A child process that is killed when it is dropped.
struct Process(Child);

impl Drop for Process {
    fn drop(&mut self) {
        self.0.kill().and(self.0.wait()).ok();
    }
}

/// The `drape` window that shows the folder's `scene.toml`, and the X server that it runs on.
struct Window<'a> {
    folder: &'a Folder,
    display: String,
    drape: Process,
    _server: Process,
}

/// Polls `attempt` until it returns a value. Panics after [`TIMEOUT`], with `what` in the message.
fn wait_for<T>(what: &str, mut attempt: impl FnMut() -> Option<T>) -> T {
    let start = Instant::now();
    loop {
        if let Some(value) = attempt() {
            return value;
        }
        assert!(start.elapsed() < TIMEOUT, "still waiting for {what}");
        std::thread::sleep(Duration::from_millis(50));
    }
}

impl<'a> Window<'a> {
    fn open(folder: &'a Folder) -> Self {
        Self::open_with(folder, "")
    }

    fn open_with(folder: &'a Folder, flags: &str) -> Self {
        // With `-displayfd 1`, Xvfb picks a free display and prints its number. `-r` turns off key repeat.
        let server = Command::new("Xvfb")
            .args(["-displayfd", "1", "-screen", "0", "1280x720x24", "-noreset", "-r"])
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        let mut server = Process(server);
        let mut number = String::new();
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

    /// Runs one `xdotool` command, and returns what it prints.
    fn xdotool(&self, args: &str) -> String {
        let output = Command::new("xdotool").args(args.split(' ')).env("DISPLAY", &self.display).output().unwrap();
        String::from_utf8_lossy(&output.stdout).trim().to_owned()
    }

    /// Runs `xdotool` commands, which are separated by `; `, and waits after each until the window is idle.
    ///
    /// An idle window draws nothing, so its process uses no CPU time at all.
    fn act(&self, steps: &str) {
        for step in steps.split("; ") {
            self.xdotool(step);
            // Fields 14 and 15 of `stat` are the user and the system CPU time.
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

    /// Saves the scene with Ctrl+S, and reads it back.
    fn save(&self) -> Scene {
        std::fs::remove_file(self.folder.path("scene.toml")).unwrap();
        self.act("key ctrl+s");
        wait_for("the scene file", || bevy_drape::loader().read_scene(&self.folder.path("scene.toml")).ok())
    }

    /// Returns whether the window's title shows that there are unsaved changes.
    fn has_changes(&self) -> bool {
        self.xdotool("getwindowfocus getwindowname").starts_with('*')
    }

    /// Takes a screenshot with F12 and returns its pixels. Also asserts that `drape render` gives the same image.
    fn screenshot(&self) -> Vec<[u8; 3]> {
        self.act("key F12");
        let (width, height) =
            wait_for("the screenshot", || image::image_dimensions(self.folder.path("drape-1.png")).ok());
        self.folder.run_json(&format!("render scene.toml -o view.png --size {width}x{height} --overwrite"));
        let shown = self.folder.read_pixels("drape-1.png");
        let rendered = self.folder.read_pixels("view.png");
        std::fs::remove_file(self.folder.path("drape-1.png")).unwrap();
        // Only the window draws the compass and the scale bar.
        let differing = count_differing(&shown, &rendered, 3);
        assert!(differing < 8000, "{differing} pixels differ");
        shown
    }
}

/// Returns the direction in which the camera looks, in radians anticlockwise from the east.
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

    // Dragging a slider out of its panel, scrolling a panel and typing a W in a text field do not move the camera.
    window.act(
        "mousemove 145 39 click 1; mousemove 150 124 mousedown 1; mousemove 400 200; mousemove 700 400; mouseup 1",
    );
    window.act("mousemove 150 500 click 5 click 5; key ctrl+f; keydown w; keyup w; key BackSpace; key Escape");
    assert!(window.has_changes());
    let scene = window.save();
    assert_eq!(scene.camera, Some(start));
    assert_eq!(scene.settings.epsilon.map(|epsilon| epsilon.metres(0.0)), Some(80.0));
    assert!(!window.has_changes());

    // A click selects the triangle under it, and F toggles its focus. A slow frame makes a click look like a long
    // press, so a long press must select too. The last click hits no feature.
    let slow_click = "mousedown 1 sleep 1.5 mouseup 1";
    for (pointer, click, focus) in
        [("900 420", "click 1", vec![0]), ("680 300", slow_click, vec![0, 1]), ("330 60", "click 1", vec![0, 1])]
    {
        window.act(&format!("mousemove {pointer}; {click}; key f"));
        assert_eq!(window.save().layers[0].focus, focus);
    }

    // A click on a row of the filtered table selects too. An edit can be undone and redone.
    window.act(
        "key F6; mousemove 800 486 click 1; type name='north'; key Return; mousemove 450 529 click 1; key f; key F6",
    );
    for (keys, focus) in [("key Escape", vec![0]), ("key ctrl+z", vec![0, 1]), ("key ctrl+shift+z", vec![0])] {
        window.act(keys);
        assert_eq!(window.save().layers[0].focus, focus);
    }

    // An orbit drag that starts in the scene continues over the panel. Each of its 400 pixels turns by 0.005 radians.
    window.act("mousemove 500 400; mousedown 3; mousemove 350 400; mousemove 100 400; mouseup 3");
    let orbited = window.save().camera.unwrap();
    assert_near(
        [heading(orbited) - heading(start), orbited.eye[2]],
        [400.0 * 0.005 - std::f64::consts::TAU, 5000.0],
        0.01,
    );

    // The keys and the wheel move the camera, but never below the ground.
    window.act("key w");
    assert_ne!(window.save().camera, Some(orbited));
    window.act("mousemove 790 360; click --repeat 60 --delay 30 4; key --repeat 20 --delay 60 q");
    let [x, y, z] = window.save().camera.unwrap().eye;
    let ground_m = hills(x.clamp(500_020.0, 503_980.0), y.clamp(5_500_020.0, 5_503_980.0));
    assert!((0.0..300.0).contains(&(z - ground_m + 1.0)), "{z}");

    // Opening a missing file changes nothing, and opening a valid one adds a layer. B adds a bookmark.
    folder.write("well.csv", "name,x,y\nWell,502000,5502900\n");
    window.act("key ctrl+o; key Escape; key Home; key ctrl+o; type missing.shp; key Return; key Return");
    assert!(!window.has_changes());
    window.act("key ctrl+o; type well.csv; key Return; key b");
    let scene = window.save();
    assert_eq!(scene.layers.len(), 2);
    assert_eq!(scene.bookmarks.len(), 1);

    // With unsaved changes, quitting asks first. Escape cancels, and Return saves and quits.
    window.act("key b; key ctrl+q; key Escape");
    let before = window.screenshot();
    window.act("key ctrl+q");
    window.xdotool("key Return");
    assert!(wait_for("the program to end", || window.drape.0.try_wait().unwrap()).success());
    assert_eq!(bevy_drape::loader().read_scene(&folder.path("scene.toml")).unwrap().bookmarks.len(), 2);

    let after = Window::open(&folder).screenshot();
    assert!(count_differing(&before, &after, 3) < 100);
}

#[test]
#[cfg(target_os = "linux")]
fn saving_moves_a_key_from_the_scene_into_private_settings() {
    use std::os::unix::fs::PermissionsExt;

    let server = Server::new(hill::serve);
    let folder = Folder::with_walk();
    let address = format!("{}?appid=sesame", server.tile_template());
    let scene = format!("version = 1\nterrain.source = '{address}'\n[[layer]]\nsource = 'walk.geojson'");
    folder.write("scene.toml", scene);
    let window = Window::open_with(&folder, "--allow-network --size 320x240");
    window.act("key ctrl+s");
    wait_for("the scene file", || folder.read_text("scene.toml").contains("?appid=${appid}").then_some(()));
    drop(window);
    assert!(!folder.read_text("scene.toml").contains("sesame"));
    assert_eq!(folder.key_file().metadata().unwrap().permissions().mode() & 0o777, 0o600);

    server.take_requests();
    folder.run_json("render scene.toml --allow-network --no-cache -o view.png --size 160x120");
    assert!(server.take_requests()[0].path.ends_with("?appid=sesame"));
}
