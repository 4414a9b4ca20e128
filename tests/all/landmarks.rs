//! Files of landmark pairs, as other tools write them.

use crate::support::*;

const PAIRS: [[i32; 4]; 5] = [[10, 10, 12, 11], [90, 12, 88, 14], [11, 70, 13, 69], [88, 72, 90, 70], [50, 40, 53, 42]];

/// The pairs as text. In `row`, `A` and `B` stand for the source's x and y, and `C` and `D` for the target's.
fn pairs(header: &str, row: &str) -> String {
    let line = |pair: &[i32; 4]| {
        "ABCD"
            .chars()
            .zip(pair)
            .fold(format!("{row}\n"), |line, (mark, number)| line.replace(mark, &number.to_string()))
    };
    format!("{header}\n{}", PAIRS.iter().map(line).collect::<String>())
}

/// Where (40, 30) goes, and the warnings.
fn moved(text: &str, options: &str) -> (Vec<f64>, String) {
    let folder = Folder::new();
    folder.write("pairs.csv", text);
    let run = folder.succeeds(&format!("echo 40,30 | thinplate warp --pairs pairs.csv --points - {options}"));
    (numbers(&run.out)[2..].to_vec(), warnings(&run))
}

const MOVED: [f64; 2] = [42.66642, 32.12710];

#[test]
fn names_give_the_direction_and_the_axes() {
    for text in [
        pairs("source_x,source_y,target_x,target_y", "A,B,C,D"),
        pairs("", "A B C D"),
        pairs("dst_x,dst_y,src_x,src_y", "C,D,A,B"),
        pairs("source_row,source_col,target_row,target_col", "B,A,D,C"),
        pairs("fixedX,fixedY,movingX,movingY", "C,D,A,B"),
        pairs("x_to,x_from,y_to,y_from", "C,A,D,B"),
        pairs("XDST;YDST;XSRC;YSRC", "C;D;A;B"),
        pairs("tx,ty,sx,sy", "C,D,A,B"),
        pairs("y2,x2,y1,x1", "D,C,B,A"),
        pairs("new_x,new_y,x,y,score", "C,D,A,B,0.5"),
        pairs("col1,col2,col3,col4", "A,B,C,D"),
        pairs("", r#""Pt","true","A","B","C","D""#) + r#""Pt-5","false","30","30","Infinity","Infinity""#,
        pairs("src_x,src_y,dst_x,dst_y,Use", "A,B,C,D,yes") + "30,30,70,20,no",
        pairs("ignore,src_x,src_y,dst_x,dst_y", "0,A,B,C,D") + "1,30,30,70,20",
    ] {
        let (found, warnings) = moved(&text, "");
        assert_close(&found, &MOVED, 1e-5, &text);
        assert_eq!(warnings, "", "{text}");
    }
}

#[test]
fn a_direction_in_doubt_is_said_and_can_be_settled() {
    for header in ["p,q,r,s", "xa,ya,xb,yb", "left_x,left_y,right_x,right_y"] {
        let text = pairs(header, "C,D,A,B");
        assert!(moved(&text, "").1.contains("--coords 3,4,1,2"), "{header}");
        let (found, warnings) = moved(&text, "--coords 3,4,1,2");
        assert_close(&found, &MOVED, 1e-5, header);
        assert_eq!(warnings, "");
    }
}

#[test]
fn qgis_points_have_a_negative_source_y_and_a_switch() {
    let row =
        |[x, y, u, v]: [i32; 4], on: u8| format!("{},{},{x},-{y},{on},0,0,0\n", 500_000 + 2 * u, 4_100_000 - 2 * v);
    let rows = PAIRS.map(|pair| row(pair, 1)).concat() + &row([30, 30, 70, 20], 0);
    for source in ["sourceX,sourceY", "pixelX,pixelY"] {
        let (found, warnings) =
            moved(&format!("#CRS: EPSG:32616\nmapX,mapY,{source},enable,dX,dY,residual\n{rows}"), "");
        assert_close(&found, &[500_085.332_83, 4_099_935.745_80], 1e-4, source);
        assert_eq!(warnings, "");
    }
}

#[test]
fn fractions_of_the_image_are_noticed() {
    let (folder, _) = crate::warp_command::folder();
    folder.write("fractions.csv", pairs("", "0.A,0.B,0.C,0.D"));
    assert!(warnings(&folder.succeeds("thinplate warp in.png --pairs fractions.csv -o out.png")).contains("fractions"));
    assert_eq!(warnings(&folder.succeeds("echo 0.4,0.3 | thinplate warp --pairs fractions.csv --points -")), "");
}
