//! Tests that no file can make GDAL contact a server while the network is forbidden.
//!
//! The rule holds for a whole process, so this is a test program of its own, with a single test.
#![expect(clippy::unwrap_used, reason = "a test fails by panicking")]

use std::net::TcpListener;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use drape_gdal::{DemOptions, VectorOptions, read_dem, read_layers};
use tempfile::TempDir;

/// A folder for test files, and a loopback server that counts the connections that it gets.
struct Fixture {
    folder: TempDir,
    port: u16,
    connections: Arc<AtomicUsize>,
}

impl Fixture {
    fn new() -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let port = listener.local_addr().unwrap().port();
        let connections = Arc::new(AtomicUsize::new(0));
        let counter = connections.clone();
        std::thread::spawn(move || {
            for _connection in listener.incoming() {
                counter.fetch_add(1, SeqCst);
            }
        });
        Self { folder: tempfile::tempdir().unwrap(), port, connections }
    }

    /// Writes a file, with the server's URL in place of `$URL` and its port in place of `$PORT`.
    fn write(&self, name: &str, text: &str) -> PathBuf {
        let path = self.folder.path().join(name);
        let text = text.replace("$URL", "http://127.0.0.1:$PORT").replace("$PORT", &self.port.to_string());
        std::fs::write(&path, text).unwrap();
        path
    }

    /// Asserts that reading `source` failed because of the network rule, and that the server has not been contacted.
    #[track_caller]
    fn assert_refused(&self, source: &str, error: Option<drape_data::FileError>) {
        let cause = error.map(|error| error.cause).unwrap_or_default();
        assert!(cause.starts_with("names a network address; pass the option `allow-network`"), "{source}: {cause}");
        assert_eq!(self.connections.load(SeqCst), 0, "{source}");
    }

    fn rasters_are_refused(&self) {
        let vrt = |source: &str| {
            format!(
                "<VRTDataset rasterXSize='9' rasterYSize='9'><GeoTransform>0,1,0,0,0,-1</GeoTransform>\
                 <VRTRasterBand dataType='Float32' band='1'><SimpleSource><SourceFilename><![CDATA[{source}]]>\
                 </SourceFilename></SimpleSource></VRTRasterBand></VRTDataset>"
            )
        };
        let nested = self.write("nested.vrt", &vrt("/vsicurl/$URL/dem.tif"));
        let wms = self.write(
            "wms.xml",
            "<GDAL_WMS><Service name='TMS'><ServerUrl>$URL/${z}/${x}/${y}.png</ServerUrl></Service></GDAL_WMS>",
        );
        let wmts =
            self.write("wmts.xml", "<GDAL_WMTS><GetCapabilitiesUrl>$URL/all.xml</GetCapabilitiesUrl></GDAL_WMTS>");
        let files = [nested, wms, wmts];
        let spellings = [
            "$URL/dem.tif",
            "/vsicurl?url=http%3A%2F%2F127.0.0.1%3A$PORT%2Fdem.tif",
            "/vsizip//vsicurl_streaming/$URL/dem.zip/dem.tif",
            "NETCDF:\"$URL/dem.nc\":height",
            "NETCDF:\"$URL/dem.nc#mode=bytes\":height",
            "WMS:$URL/wms",
            "PG:host=127.0.0.1 port=$PORT",
        ];
        for source in files.iter().map(|file| file.to_str().unwrap()).chain(spellings) {
            self.assert_refused(source, read_dem(&[self.write("dem.vrt", &vrt(source))], &DemOptions::default()).err());
        }
        for file in files {
            self.assert_refused(
                file.to_str().unwrap(),
                read_dem(std::slice::from_ref(&file), &DemOptions::default()).err(),
            );
        }
    }

    fn maps_are_refused(&self) {
        let wfs = self.write("wfs.xml", "<OGRWFSDataSource><URL>$URL/wfs</URL></OGRWFSDataSource>");
        let linked_crs = self.write(
            "linked.geojson",
            r#"{ "type": "FeatureCollection", "crs": { "type": "link", "properties": { "href": "$URL/crs" } }, "features":
                [{ "type": "Feature", "properties": {}, "geometry": { "type": "Point", "coordinates": [9, 47] } }] }"#,
        );
        for source in [
            wfs.to_str().unwrap(),
            "$URL/map.geojson",
            "/vsicurl/$URL/map.shp",
            "OAPIF:$URL/",
            "PG:host=127.0.0.1 port=$PORT",
            "MYSQL:maps,host=127.0.0.1,port=$PORT",
        ] {
            let layer = format!("<OGRVRTLayer name='a'><SrcDataSource>{source}</SrcDataSource></OGRVRTLayer>");
            let vrt = self.write("map.vrt", &format!("<OGRVRTDataSource>{layer}</OGRVRTDataSource>"));
            self.assert_refused(source, read_layers(&vrt, &VectorOptions::default()).err());
        }
        for file in [wfs, linked_crs] {
            self.assert_refused(file.to_str().unwrap(), read_layers(&file, &VectorOptions::default()).err());
        }
    }

    fn gml_is_read_without_its_schema(&self) {
        let gml = self.write(
            "roads.gml",
            "<wfs:FeatureCollection xmlns:wfs='http://www.opengis.net/wfs' xmlns:gml='http://www.opengis.net/gml' \
             xmlns:a='urn:a' xmlns:xlink='http://www.w3.org/1999/xlink' xmlns:xsi='http://www.w3.org/2001/XMLSchema-instance' \
             xsi:schemaLocation=\"urn:a $URL/wfs?SERVICE=WFS&amp;VERSION=1.0.0&amp;REQUEST=DescribeFeatureType&amp;TYPENAME=a:road\">\
             <gml:featureMember><a:road><a:owner xlink:href='$URL/owners.gml#a'/><a:way><gml:LineString>\
             <gml:coordinates>0,0 500,500</gml:coordinates></gml:LineString></a:way></a:road></gml:featureMember>\
             </wfs:FeatureCollection>",
        );
        let layer = read_layers(&gml, &VectorOptions::default()).unwrap().remove(0);
        assert_eq!((layer.paths.vertex_count(), self.connections.load(SeqCst)), (2, 0));
    }

    fn check_all_files(&self) {
        self.rasters_are_refused();
        self.maps_are_refused();
        self.gml_is_read_without_its_schema();
    }
}

#[test]
fn no_file_reaches_a_server() {
    #[expect(unsafe_code, reason = "it changes the environment")]
    // SAFETY: this is the only test of its program, and has started no thread.
    unsafe {
        std::env::set_var("no_proxy", "*");
        drape_gdal::forbid_network();
    }
    let fixture = Fixture::new();
    let can_connect = || std::net::TcpStream::connect(("127.0.0.1", fixture.port)).is_ok();

    // Windows and macOS have no seccomp filter. A thread that keeps its sockets shows that the rule holds without it.
    drape_gdal::keep_sockets_on_this_thread();
    fixture.check_all_files();

    let can_connect_after_reading = std::thread::scope(|scope| {
        let reader = scope.spawn(|| {
            fixture.check_all_files();
            can_connect()
        });
        reader.join().unwrap()
    });
    assert_eq!(can_connect_after_reading, !cfg!(target_os = "linux"));
    assert!(can_connect());
}
