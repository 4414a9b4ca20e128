//! TIFFs that GDAL wrote, through `thinplate warp`, and read back by GDAL.

use thinplate::io::Picture;

use crate::support::*;
use crate::warp_command::folder;

/// Makes `in.tif` from the RGB `in.png` or the RGBA `four.png`, and warps it by the identity. Gives the warnings.
fn copy(folder: &Folder, options: &str, output: &str) -> String {
    folder.succeeds(&format!("rm -f in.tif* {output}*; gdal_translate -q {options} in.tif"));
    warnings(&folder.succeeds(&format!("thinplate warp in.tif --pairs same.csv -o {output}")))
}

fn with_four_bands() -> Folder {
    let (folder, picture) = folder();
    picture.to_rgba8().save(folder.path("four.png")).unwrap();
    folder
}

fn interpretations(folder: &Folder, name: &str) -> Vec<String> {
    let info = folder.gdal_info(name);
    info["bands"].as_array().unwrap().iter().map(|band| band["colorInterpretation"].to_string()).collect()
}

#[test]
fn every_band_survives_with_its_meaning() {
    let folder = with_four_bands();
    for options in [
        "four.png",
        "four.png -colorinterp_4 undefined -co PHOTOMETRIC=RGB -co ALPHA=UNSPECIFIED",
        "four.png -b 1 -b 2 -b 3 -b 4 -b 1 -b 2 -ot UInt16 -co PHOTOMETRIC=MINISBLACK -colorinterp gray,undefined,undefined,undefined,undefined,undefined",
        "four.png -b 1 -b 4 -colorinterp gray,alpha",
        "four.png -co INTERLEAVE=BAND -co COMPRESS=LZW -co TILED=YES -co BLOCKXSIZE=16 -co BLOCKYSIZE=16",
        "in.png -co BIGTIFF=YES -co ENDIANNESS=BIG -co COMPRESS=DEFLATE -co PREDICTOR=2",
        "in.png -b 1 -colorinterp gray -ot Float32 -scale 0 255 -400 8848 -co COMPRESS=DEFLATE -co PREDICTOR=3",
        "in.png -ot Float32 -co PHOTOMETRIC=RGB",
    ] {
        assert_eq!(copy(&folder, options, "out.tif"), "", "{options}");
        assert_close(&folder.gdal_bands("out.tif"), &folder.gdal_bands("in.tif"), 0.0, options);
        assert_eq!(interpretations(&folder, "out.tif"), interpretations(&folder, "in.tif"), "{options}");
    }
}

#[test]
fn a_fourth_band_that_is_not_alpha_does_not_weigh_the_others() {
    let folder = with_four_bands();
    folder.write("half.csv", "0,0,0.5,0\n40,0,40.5,0\n0,30,0.5,30\n");
    folder.succeeds(
        "gdal_translate -q four.png -colorinterp_4 undefined -co PHOTOMETRIC=RGB -co ALPHA=UNSPECIFIED in.tif",
    );
    let before = folder.gdal_bands("in.tif");
    let means: Vec<f32> =
        (0..before.len()).map(|at| before[at].midpoint(before[at - usize::from(at % 40 > 0)])).collect();
    for backend in ["cpu", "gpu"] {
        folder.succeeds(&format!("thinplate warp in.tif --pairs half.csv --edge clamp --backend {backend} -o out.tif"));
        assert_close(&folder.gdal_bands("out.tif"), &means, 0.5, backend);
    }
    folder.fails("thinplate warp in.tif --pairs half.csv -o out.png", 1, "bands beyond its colour");
}

#[test]
fn palettes_jpeg_and_other_encodings_are_read() {
    let folder = with_four_bands();
    let entries: String =
        (0..256).map(|i| format!(r#"<Entry c1="{i}" c2="{}" c3="{}"/>"#, 255 - i, i * 7 % 256)).collect();
    let band = format!("<ColorInterp>Palette</ColorInterp><ColorTable>{entries}</ColorTable>");
    let source = "<SimpleSource><SourceFilename>in.png</SourceFilename></SimpleSource>";
    let size = r#"rasterXSize="40" rasterYSize="30""#;
    folder
        .write("palette.vrt", format!("<VRTDataset {size}><VRTRasterBand>{band}{source}</VRTRasterBand></VRTDataset>"));
    let ramp =
        image::RgbImage::from_fn(40, 30, |x, y| [200 - 2 * x, 30 + 2 * y, 90 + x + y].map(|level| level as u8).into());
    ramp.save(folder.path("smooth.png")).unwrap();
    for (options, expansion, allowed) in [
        ("palette.vrt", "-expand rgb", 0.0),
        ("palette.vrt -scale 0 255 0 15 -co NBITS=4", "-expand rgb", 0.0),
        ("in.png -b 1 -colorinterp gray -scale 0 255 0 1 -co NBITS=1 -co COMPRESS=CCITTFAX4", "-expand gray", 0.0),
        // Decoders differ in how they round and how they fill in the colour.
        ("smooth.png -co COMPRESS=JPEG", "", 2.0),
        ("smooth.png -co COMPRESS=JPEG -co PHOTOMETRIC=YCBCR", "", 4.0),
    ] {
        assert_eq!(copy(&folder, options, "out.png"), "", "{options}");
        folder.succeeds(&format!("gdal_translate -q {expansion} in.tif plain.tif"));
        assert_close(&folder.gdal_bands("out.png"), &folder.gdal_bands("plain.tif"), allowed, options);
    }
    assert!(
        copy(&folder, "in.png -b 1 -ot Int16 -scale 0 255 -400 8848", "out.tif").contains("16-bit samples become f32")
    );
    assert_close(&folder.gdal_bands("out.tif"), &folder.gdal_bands("in.tif"), 0.0, "signed");
}

#[test]
fn pixels_without_data_stay_so_and_do_not_leak() {
    let (folder, _) = folder();
    folder.write(
        "dem.asc",
        "ncols 4\nnrows 1\nxllcorner 0\nyllcorner 0\ncellsize 1\nNODATA_value -9999\n10.5 20.5 -9999 40.5\n",
    );
    folder.write("shift.csv", "0,0,0.25,0\n40,0,40.25,0\n0,30,0.25,30\n");
    folder.succeeds("gdal_translate -q dem.asc in.tif");
    for backend in ["cpu", "gpu"] {
        folder.succeeds(&format!("thinplate warp in.tif --pairs shift.csv --size 5x1 --backend {backend} -o out.tif"));
        assert_close(&folder.gdal_bands("out.tif"), &[10.5, 18.0, -9999.0, 40.5, -9999.0], 1e-3, backend);
        assert_eq!(folder.gdal_info("out.tif")["bands"][0]["noDataValue"], -9999.0);
    }
}

#[test]
fn premultiplied_alpha_is_kept_or_made_straight() {
    let (folder, _) = folder();
    image::RgbaImage::from_pixel(40, 30, [20, 40, 51, 51].into()).save(folder.path("dim.png")).unwrap();
    assert_eq!(copy(&folder, "dim.png -co ALPHA=PREMULTIPLIED", "out.tif"), "");
    assert_eq!(folder.gdal_bands("out.tif"), folder.gdal_bands("dim.png"));
    assert!(warnings(&folder.succeeds("thinplate warp out.tif --pairs same.csv -o out.png")).contains("premultiplied"));
    assert_eq!(image::open(folder.path("out.png")).unwrap().as_bytes()[..4], [100, 200, 255, 51]);
}

#[test]
fn resolution_and_profile_pass_through_every_format() {
    let (folder, _) = folder();
    // Base64 for a header alone, which no program here interprets.
    let profile = "AAAAhAAAAAACEAAAbW50clJHQiBYWVog".to_owned() + "AAAAAAAAAAAAAAAAYWNzcAAA" + &"A".repeat(120);
    let tags = "-mo TIFFTAG_XRESOLUTION=300 -mo TIFFTAG_YRESOLUTION=150 -mo TIFFTAG_RESOLUTIONUNIT=2";
    assert_eq!(copy(&folder, &format!("in.png {tags} -co SOURCE_ICC_PROFILE={profile}"), "a.jpg"), "");
    folder.succeeds("thinplate warp a.jpg --pairs same.csv -o b.png && thinplate warp b.png --pairs same.csv -o c.tif");
    let metadata = &folder.gdal_info("c.tif")["metadata"];
    let resolution =
        ["X", "Y"].map(|axis| numbers(metadata[""][format!("TIFFTAG_{axis}RESOLUTION")].as_str().unwrap())[0]);
    assert_close(&resolution, &[300.0, 150.0], 0.02, "dots to the inch");
    assert_eq!(metadata["COLOR_PROFILE"]["SOURCE_ICC_PROFILE"], profile);
}

#[test]
fn what_is_dropped_is_named() {
    let folder = with_four_bands();
    assert!(copy(&folder, "in.png -a_srs EPSG:32616 -a_ullr 0 30 40 0", "out.tif").contains("georeferencing"));
    assert!(copy(&folder, "four.png -co PHOTOMETRIC=CMYK", "out.tif").contains("CMYK"));
    assert_eq!(copy(&folder, "in.png", "out.tif"), "");
    let again = "thinplate warp in.tif --pairs same.csv -o out.tif";
    assert_eq!(warnings(&folder.succeeds(&format!("gdaladdo -q in.tif 2 && {again}"))), "");
    let run = folder.succeeds(&format!("gdal_translate -q -co APPEND_SUBDATASET=YES four.png in.tif && {again}"));
    assert!(warnings(&run).contains("2 pages"), "{}", run.err);
    folder.write("in.pgw", "1\n0\n0\n-1\n0.5\n29.5\n");
    assert!(warnings(&folder.succeeds("thinplate warp in.png --pairs same.csv -o out.tif")).contains("georeferencing"));
}

#[test]
fn every_orientation_is_turned_upright() {
    let (folder, picture) = folder();
    for code in 1..=8 {
        let (mut bytes, mut expected) = (Vec::new(), image::DynamicImage::from(picture.to_rgb8()));
        let mut encoder = image::codecs::png::PngEncoder::new(&mut bytes);
        let exif = [&b"MM\0*\0\0\0\x08\0\x01\x01\x12\0\x03\0\0\0\x01\0"[..], &[code], &[0; 6]].concat();
        image::ImageEncoder::set_exif_metadata(&mut encoder, exif).unwrap();
        expected.write_with_encoder(encoder).unwrap();
        folder.write("turned.png", bytes);
        folder.succeeds("thinplate warp turned.png --pairs same.csv -o out.png");
        expected.apply_orientation(image::metadata::Orientation::from_exif(code).unwrap());
        assert!(image::open(folder.path("out.png")).unwrap() == expected, "{code}");
    }
}

#[test]
fn mutated_tiffs_never_panic() {
    let (folder, mut random, mut rejected) = (with_four_bands(), fastrand::Rng::with_seed(1), 0);
    folder.succeeds("gdal_translate -q -srcwin 0 0 4 3 -co COMPRESS=LZW four.png in.tif");
    for _ in 0..1500 {
        let mut bytes: Vec<u8> = folder.read("in.tif");
        let index = random.usize(4..bytes.len());
        bytes[index] = [0, 3, random.u8(..)][random.usize(..3)];
        folder.write("mutated.tif", bytes);
        rejected += usize::from(Picture::read(folder.path("mutated.tif")).is_err());
    }
    assert!((100..1400).contains(&rejected), "{rejected}");
}
