//! Case files in the spellings and encodings that users write.

use eddyline::{Case, ErrorKind, Simulation};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::support::*;

pub const CHANNEL: &str = r#"// Kanalströmung, 20 °C
Case(
    format: 1,
    parameters: {"peak": 1.5, "H": 0.4},
    domain: (min: [0, 0], max: [1, "H"], cell: 0.025),
    model: Flow(
        fluid: (density: 1, viscosity: 1e-2),
        boundaries: {
            XMin: Inlet(velocity: ["4*peak*y*(H-y)/H^2", 0]),
            XMax: Outlet(pressure: 0),
            YMin: Wall,
            YMax: Slip,
        },
        bodies: {"rod": (shape: Sphere(center: [0.3, 0.2], radius: 0.06))},
    ),
    run: (until: 0.5),
    output: (probes: {"wake": [0.6, 0.2]}),
)
"#;

#[test]
fn every_spelling_and_encoding_gives_the_same_case() {
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<u8>>();
    let marked = format!("\u{feff}{CHANNEL}");
    let edits = [
        ("Wall", "Wall()"),
        ("Wall", "Wall /* ( */ (velocity: (0, 0))"),
        ("Slip", "Slip( )"),
        ("Outlet(pressure: 0)", "Outlet"),
        ("[0, 0]", "(0, 0.0,)"),
        (r#"[1, "H"]"#, r##"(1., r#"H"#)"##),
        ("viscosity:", "dynamic_viscosity:"),
        ("Case(", "("),
        ("\n", "\r\n"),
        ("\n", "\r"),
        ("    ", "\t\u{a0}"),
        (r#""peak": 1.5"#, r#""peak": "H*3.75""#),
    ];
    let encoded = [
        marked.clone().into_bytes(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(CHANNEL, u16::to_le_bytes),
        CHANNEL.chars().map(|c| c as u8).collect(),
    ];
    let sandbox = Sandbox::with_case(CHANNEL);
    let plain = sandbox.run_without_adapter("check a.ron").expect(0, &["640 (40 x 16)"]).stdout;
    for bytes in edits.map(|(from, to)| CHANNEL.replace(from, to).into_bytes()).into_iter().chain(encoded) {
        sandbox.write("a.ron", &bytes);
        assert_eq!(
            sandbox.run_without_adapter("check a.ron").expect(0, &[]).stdout,
            plain,
            "{}",
            String::from_utf8_lossy(&bytes)
        );
    }
}

#[test]
fn the_fixtures_of_format_1_run() {
    let sandbox = Sandbox::new();
    for name in ["stream", "porous", "refined", "recalibrated", "immersed", "gas", "gas-tube", "gas-layer", "pictures"]
        .into_iter()
        .chain(ON_NODES)
    {
        let path = in_project(&format!("tests/fixtures/format-1/{name}.ron"));
        Finished::of(sandbox.command("run").arg(path)).expect(0, &["pass"]);
        assert_eq!(sandbox.json(&format!("out/{name}/summary.json"))["steps"], 40);
    }
}

/// Each page of the manual, with its text.
fn pages() -> Vec<(std::path::PathBuf, String)> {
    let paths =
        in_project("docs").read_dir().unwrap().map(|entry| entry.unwrap().path()).chain([in_project("README.md")]);
    paths.filter(|path| path.is_file()).map(|path| (path.clone(), std::fs::read_to_string(path).unwrap())).collect()
}

#[test]
fn the_cases_in_the_manual_are_sound() {
    let mut found = 0;
    for (page, text) in pages() {
        for block in text.split("```ron\n").skip(1).map(|rest| rest.split("```").next().unwrap()) {
            found += 1;
            if block.contains("Case(") {
                Sandbox::with_case(block).run_without_adapter("check a.ron").expect(0, &[]);
                continue;
            }
            // Any other shows some keys of a `Flow`, or its output.
            let (flow, rest) = if block.starts_with("output:") { ("", block) } else { (block, "") };
            let fluid = if flow.contains("fluid:") { "" } else { "fluid: (density: 1, viscosity: 1)," };
            let text = case_text("min: [0, 0], max: [1, 1], cell: 1", &format!("{fluid} {flow}"), rest);
            Case::parse(&text).unwrap_or_else(|error| panic!("{}: {error}", page.display()));
        }
    }
    assert!(found >= 20, "{found}");
}

#[test]
fn the_links_of_the_manual_lead_somewhere() {
    let anchor = |heading: &str| {
        heading.trim().to_lowercase().replace(' ', "-").replace(|c: char| c != '-' && !c.is_alphanumeric(), "")
    };
    for (page, text) in pages() {
        for link in
            text.split("](").skip(1).map(|rest| rest.split(')').next().unwrap()).filter(|link| !link.contains("://"))
        {
            let (file, section) = link.split_once('#').unwrap_or((link, ""));
            let target = std::fs::read(if file.is_empty() { page.clone() } else { page.with_file_name(file) });
            let has = |bytes: Vec<u8>| {
                let text = String::from_utf8_lossy(&bytes);
                section.is_empty()
                    || text.lines().any(|line| line.starts_with('#') && anchor(line.trim_start_matches('#')) == section)
            };
            assert!(target.is_ok_and(has), "{}: {link}", page.display());
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 3000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn damaged_text_is_read_or_refused_with_a_place(
        edits in prop::collection::vec((0..CHANNEL.len(), 0..12usize, r##"[\[\](){}",:/*\\r#é0\-.eA \n]{0,3}"##), 1..4),
    ) {
        let mut text: Vec<char> = CHANNEL.chars().collect();
        for (at, length, insert) in edits {
            text.splice(at.min(text.len())..(at + length).min(text.len()), insert.chars());
        }
        let outcome = Case::parse(&text.into_iter().collect::<String>());
        if let Err(error) = outcome {
            prop_assert_eq!(error.kind(), ErrorKind::Input);
            prop_assert!(error.to_string().contains("--> case:") && error.to_string().contains("help: "), "{}", error);
        }
    }
}

#[test]
fn no_number_in_any_key_panics_or_hangs() {
    ["stream", "refined", "immersed", "gas", "stopped-drops/case"]
        .into_iter()
        .chain(ON_NODES)
        .for_each(try_extreme_numbers);
}

fn try_extreme_numbers(fixture: &str) {
    let text = std::fs::read_to_string(in_project(&format!("tests/fixtures/format-1/{fixture}.ron"))).unwrap();
    let text = text
        .replace("wedge.obj", &in_project("tests/fixtures/format-1/wedge.obj").to_string_lossy().replace('\\', "/"));
    let sandbox = Sandbox::new();
    let starts = text
        .match_indices([' ', '['])
        .map(|(at, _)| at + 1)
        .filter(|&at| text[at..].starts_with(|c: char| c.is_ascii_digit()));
    for (n, at) in starts.enumerate() {
        let end = at + text[at..].find(|c: char| !(c.is_ascii_digit() || ".e-".contains(c))).unwrap();
        for extreme in ["0", "-1", "1e30", "1e-30", "-1e37"].into_iter().skip(n % 2).step_by(2) {
            sandbox.write("a.ron", format!("{}{extreme}{}", &text[..at], &text[end..]));
            let finished = sandbox.run_without_adapter("check a.ron");
            assert!([0, 2].contains(&finished.code), "{extreme} for {}: {}", &text[at - 20..end], finished.stderr);
        }
    }
}

#[test]
fn the_library_names_what_it_does_not_know() {
    let mut case = Case::parse(CHANNEL).unwrap();
    assert!(case.set("peek", 1.0).unwrap_err().to_string().contains("`peak`"));
    assert_eq!(case.set("peak", f64::NAN).unwrap_err().kind(), ErrorKind::Input);
    let simulation = Simulation::new(&case).unwrap();
    assert!(simulation.quantity("rod.force").unwrap_err().to_string().contains("`rod.force.x`"));
    assert!(simulation.field("presure").unwrap_err().to_string().contains("`pressure`"));
}

#[test]
fn a_name_from_elsewhere_leads_to_ours_and_a_strange_one_to_none() {
    let edits = [
        ("YMin: Wall", "YMin: NoSlip", "mean `Wall`"),
        ("Sphere", "Circle", "mean `Sphere`"),
        ("shape:", "temperature:", "help: valid here"),
    ];
    assert_refuses(&Sandbox::new(), CHANNEL, &edits);
}

#[test]
fn a_temperature_in_kelvin_asks_for_the_gas_constant() {
    for (keys, is_doubted) in [("", true), ("gas_constant: 1,", false)] {
        let text = gas_text(
            "min: [0], max: [1], cell: 0.1",
            &format!("{keys} initial: (pressure: 1e5, temperature: 293)"),
            "",
        );
        let report = Sandbox::with_case(&text).run_without_adapter("check a.ron").expect(0, &[]);
        assert_eq!(report.stdout.contains("287 for air"), is_doubted);
    }
}
