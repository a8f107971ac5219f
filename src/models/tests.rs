//! Every kernel variant is valid on every back end.
//! The transfers between levels are exact where they should be.

use rayon::prelude::*;

use crate::case::{Case, Collision, Field, LatticeName, PhaseModel, Storage};
use crate::comm::Communicator;
use crate::error::Result;
use crate::gpu::{Limits, Recording, Shader};
use crate::grid::Region;
use crate::output::Snapshot;
use crate::run::{Prepared, plan_without_device};
use crate::testing::assert_translates;

/// The kernels of a case with every feature, in slabs, or of a periodic box.
fn shaders(
    lattice: LatticeName,
    collision: Collision,
    storage: Storage,
    everything: bool,
    refine: &str,
) -> Vec<Shader> {
    let (z, z_faces) =
        if lattice.dimensions() == 3 { (", 0.5", "ZMin: Slip, ZMax: FarField(velocity: [1, 0, 0])") } else { ("", "") };
    let features = format!(
        r#"boundaries: {{XMin: Inlet(velocity: ["y*t", 0{z}], turbulence: (intensity: 0.1, length: 5)), XMax: Outlet, YMin: Slip, YMax: Wall(velocity: [1, 0{z}]), {z_faces}}},
        bodies: {{"fin": (shape: Box(min: [4, 4.6{z}], max: [8, 4.9{}]))}},
        initial: (velocity: ["noise()", 0{z}]), acceleration: ["sin(x)^3", 0{z}],
        sponges: {{XMin: (thickness: 5), XMax: (thickness: 5, velocity: [1, 0{z}])}},"#,
        z.replace("0.5", "3")
    );
    // The models take turns, so that each meets every lattice.
    let models = ["Smagorinsky", "Wale, wall_function: LogLaw", "DynamicSmagorinsky"];
    let model = models[(collision as usize + storage as usize) % 3];
    let output = format!(
        r#"output: (probes: {{"p": [1, 1{z}]}}, history: (enstrophy: true), surfaces: (),
        fields: (names: [MeanPressureUncertainty])), exact: {{"velocity": [0, 0{z}], "pressure": "x"}}"#
    );
    let controlled = format!("flow_control: (velocity: [1, 0{z}]),");
    let (features, output, turbulence) =
        if everything { (&*features, &*output, model) } else { (controlled.as_str(), "", "None") };
    let text = format!(
        "Case(format: 1, domain: (min: [0, 0{}], max: [100, 40{}], cell: 1), run: (steps: 1), model: Flow(
            fluid: (density: 1, viscosity: 1), reference: (speed: 1), {features}
            numerics: (lattice: {lattice:?}, collision: {collision:?}, storage: {storage:?}, turbulence: {turbulence})),
            {refine} {output})",
        z.replace("0.5", "0"),
        z.replace("0.5", "20"),
    );
    let small = if lattice.dimensions() == 3 { 600_000 } else { 30_000 };
    let limits = if everything && refine.is_empty() {
        Limits { binding_bytes: small, ..Limits::DESKTOP }
    } else {
        Limits::DESKTOP
    };
    shaders_of(&text, &limits)
}

#[test]
fn porous_zones_translate_with_one_set_of_axes_and_with_several() {
    let zone = |keys: &str| format!("Porous(shape: Sphere(center: [4, 4, 4], radius: 3), {keys})");
    let plain = format!(r#""a": {}"#, zone("permeability: 1"));
    let turned = zone("forchheimer: [1, 2, 3], axes: [[1, 1, 0], [0, 0, 1]]");
    for zones in [plain.clone(), format!(r#"{plain}, "b": {turned}, "c": {}"#, zone("permeability: [1, 2, 3]"))] {
        let text = format!(
            "Case(format: 1, domain: (min: [0, 0, 0], max: [8, 8, 8], cell: 1), run: (steps: 1),
            model: Flow(fluid: (density: 1, viscosity: 1), reference: (speed: 1), zones: {{{zones}}}))"
        );
        let shaders = shaders_of(&text, &Limits::DESKTOP);
        assert!(shaders.iter().any(|shader| shader.name == "zone_integrals"));
        shaders.iter().for_each(assert_translates);
    }
}

fn shaders_of(text: &str, limits: &Limits) -> Vec<Shader> {
    let problem = Case::parse(text).and_then(|case| case.problem()).unwrap_or_else(|error| panic!("{error}"));
    plan_without_device(&problem)
        .and_then(|plan| plan.shaders(limits, &crate::comm::Communicator::SINGLE))
        .unwrap_or_else(|error| panic!("{error}"))
}

/// The kernels of one of two ranks. Boxes and blocks take turns, and so do the storages.
fn shared(turn: usize) -> Vec<Shader> {
    fn plan(comm: &Communicator) -> Result<Vec<Shader>> {
        let turn = comm.all_gather(&[TURN.get()])?[0][0];
        let text = format!(
            "Case(format: 1, domain: (min: [0, 0, 0], max: [8, 8, 8], cell: 1), run: (steps: 1), model: Flow(
            fluid: (density: 1, viscosity: 1), reference: (speed: 1), numerics: (turbulence: Wale, storage: {:?}, memory: {})))",
            Storage::ALL[turn / 2],
            ["Dense", "Sparse"][turn % 2]
        );
        super::plan(&Case::parse(&text)?.problem()?, comm, &mut |_| Ok(()))?.shaders(&Limits::DESKTOP, comm)
    }
    thread_local!(static TURN: std::cell::Cell<usize> = const { std::cell::Cell::new(0) });
    TURN.set(turn);
    plan(&Communicator::of_threads(2, |comm| plan(comm).map(drop))).unwrap()
}

fn recalibrated(form: &str) -> Vec<Shader> {
    let text = format!(
        "Case(format: 1, domain: (min: [0, 0], max: [9, 9], cell: 1), run: (steps: 1), model: Flow(fluid: (density: 1, viscosity: 1),
        reference: (speed: 1), boundaries: {{XMin: Wall, XMax: Wall}}, refine: (coupling: Recalibrated(form: {form}))))"
    );
    shaders_of(&text, &Limits::DESKTOP)
}

/// The kernels of immersed bodies of every kind. Kernels and forcings take turns.
fn immersed(lattice: LatticeName, turn: usize, refine: &str) -> Vec<Shader> {
    let (z, spin) = if lattice.dimensions() == 3 { (", 4", "[1, 0, \"t\"]") } else { ("", "\"t\"") };
    let kernel = ["TwoPoint", "ThreePoint", "FourPoint"][turn % 3];
    let forcing = ["Direct", "Feedback"][turn % 2];
    let text = format!(
        r#"Case(format: 1, domain: (min: [0, 0{}], max: [24, 8{}], cell: 1), run: (steps: 1), {refine} model: Flow(
        fluid: (density: 1, viscosity: 1), initial: (velocity: [1, 0{z}]), acceleration: [1, 0{z}],
        boundaries: {{XMin: Outlet, XMax: Outlet, YMin: Slip, YMax: Wall(velocity: [1, 0{}])}}, bodies: {{
            "a": (shape: Sphere(center: [4, 4{z}], radius: 2), motion: Free(density: 2)),
            "b": (shape: Sphere(center: [12, 4{z}], radius: 2), motion: Prescribed(spin: {spin})),
            "c": (shape: Sphere(center: [20, 4{z}], radius: 2))}},
        numerics: (lattice: {lattice:?}, storage: {:?}, immersed: (kernel: {kernel}, forcing: {forcing}))))"#,
        z.replace('4', "0"),
        z.replace('4', "8"),
        z.replace('4', "0"),
        Storage::ALL[turn / 2 % 2],
    );
    shaders_of(&text, &Limits::DESKTOP)
}

/// The kernels of scalars, rheology, turning and the lattice kinetic scheme. Their choices take turns.
fn options(lattice: LatticeName, turn: usize) -> Vec<Shader> {
    let law = [
        "HerschelBulkley(yield_stress: 1, consistency: 1, regularization: 9)",
        "Cross(zero_shear: 1, time: 1, exponent: 0.5)",
    ][turn % 2];
    let walls = ["Mei", "Filippova"][turn % 2];
    let scheme = ["Guo", "ShanChen", "ExactDifference"][turn % 3];
    let cup = r#""cup": (shape: Outside(«Cylinder(from: [0, 0, -9], to: [0, 0, 9], radius: 10)|Sphere(center: [0, 0], radius: 10)»)"#;
    let sides = r#"boundaries: {XMin: Inlet(velocity: [1, 0«, 0|»]), XMax: Outlet, YMin: Wall, YMax: Slip}"#;
    let flows = [
        format!(
            r#"fluid: (density: 1, rheology: {law}), sector: (count: 4«, axis: Z|»), frame: (spin: [«0, 0, |»1]), bodies: {{{cup}, surface: (spin: [«0, 0, |»"t"]))}},
            «boundaries: {{ZMin: Inlet(velocity: [0, 0, 1]), ZMax: Outlet}},|» refine: (near_bodies: (level: 1)), HEAT bodies: {{"cup": Value("x")}})}},
            numerics: (lattice: {lattice:?}, collision: Bgk, adaptive_step: (), body_walls: {walls}, force_scheme: {scheme}, scalar_lattice: {lattice:?})"#
        ),
        format!(
            r#"WATER {sides}, bodies: {{"ball": (shape: Sphere(center: [0, 0«, 0|»], radius: 3), wall: Immersed)}}, HEAT bodies: {{"ball": {}(1)}})}},
            refine: (near_bodies: (level: 1), coupling: Conservative), numerics: (lattice: {lattice:?}, turbulence: Wale)"#,
            ["Value", "Flux"][turn % 2]
        ),
        format!(
            "WATER {sides}, HEAT boundaries: {{YMin: Value(1)}})}}, numerics: (lattice: {lattice:?}, face_walls: CounterSlip, scalar_collision: Bgk)"
        ),
        format!(
            "WATER {sides}, HEAT boundaries: {{YMin: Value(1), YMax: Flux(1)}})}}, numerics: (method: LatticeKinetic)"
        ),
    ];
    let heat = r#"gravity: [0, 0«, -1|»], scalars: {"dye": (diffusivity: 1), "heat": (diffusivity: 1, «expansion: 1, background_gradient: [0, 0, 1],|» source: "-value","#;
    let of_flow = |flow: &String| {
        let text = format!(
            r#"Case(format: 1, domain: (min: [-12, -12«, -4|»], max: [12, 12«, 4|»], cell: 1), run: (steps: 1), model: Flow({}),
            output: (probes: {{"p": [5, 1«, 0|»]}}), exact: {{"heat": "t"}})"#,
            flow.replace("HEAT", heat).replace("WATER", "fluid: (density: 1, viscosity: 1),")
        );
        // Between the marks is what a 3D case has, and then what a 2D one has.
        let choose =
            |(n, part): (usize, &str)| part.split('|').nth(n % 2 * (3 - lattice.dimensions())).unwrap().to_owned();
        shaders_of(&text.split(['«', '»']).enumerate().map(choose).collect::<String>(), &Limits::DESKTOP)
    };
    flows.iter().flat_map(of_flow).collect()
}

/// The kernels of one model of two phases. Its dimensions and its grid take turns.
fn phases(model: PhaseModel, turn: usize) -> Vec<Shader> {
    let z = [", 0", ""][turn % 2];
    let density = if model == PhaseModel::TwoLiquids { 1 } else { 5 };
    let is_refined =
        turn > 1 && !matches!(model, PhaseModel::FreeEnergy | PhaseModel::DenseGas | PhaseModel::Projection);
    let text = format!(
        r#"Case(format: 1, domain: (min: [0, 0{z}], max: [24, 24{}], cell: 1), run: (steps: 1), output: (probes: {{"p": [1, 1{z}]}}), model: Flow(
        fluid: (density: 1, viscosity: 0.1), gravity: [1e-6, 0{z}], boundaries: {{YMin: Slip, YMax: Wall(velocity: [0.01, 0{z}])}},
        phases: {{"oil": (density: {density}, viscosity: 0.1, surface_tension: 0.01, contact_angle: 60, shape: Sphere(center: [9, 9{z}], radius: 6))}},
        bodies: {{"post": (shape: Sphere(center: [18, 18{z}], radius: 3))}}, numerics: (two_phase: {model:?}),
        refine: (adapt: (on: Interface, levels: {}))))"#,
        z.replace('0', "8"),
        u8::from(is_refined)
    );
    shaders_of(&text, &Limits::DESKTOP)
}

/// Each criterion and each coupling, to take turns.
fn adaptive(turn: usize) -> String {
    let on = ["Gradient", "Curvature", "Vorticity", "Expression(\"speed*x - strain\")"][turn % 4];
    format!("refine: (adapt: (on: {on}, levels: 2), coupling: {}),", ["Conservative", "Bubble"][turn / 2 % 2])
}

#[test]
fn every_variant_translates_to_spirv_msl_and_hlsl() {
    LatticeName::ALL.into_par_iter().for_each(|lattice| {
        let refine = ["", "refine: (near_bodies: (level: 1)),"][lattice as usize % 2];
        immersed(lattice, lattice as usize, refine).iter().for_each(assert_translates);
        options(lattice, lattice as usize).iter().for_each(assert_translates);
        for collision in
            Collision::ALL.into_iter().filter(|collision| collision.lattices(lattice.dimensions()).contains(&lattice))
        {
            for (storage, everything) in [(Storage::F32, true), (Storage::F16, true), (Storage::F32, false)] {
                shaders(lattice, collision, storage, everything, "").iter().for_each(assert_translates);
            }
            let turn = collision as usize + lattice as usize;
            shaders(lattice, collision, Storage::ALL[turn % 2], true, &adaptive(turn))
                .iter()
                .for_each(assert_translates);
        }
    });
    PhaseModel::ALL.into_par_iter().for_each(|model| {
        [model as usize % 2, 3 - model as usize % 2]
            .into_iter()
            .flat_map(|turn| phases(model, turn))
            .for_each(|shader| assert_translates(&shader));
    });
    (0..4).flat_map(shared).for_each(|shader| assert_translates(&shader));
    ["Repaired", "Published"].into_iter().flat_map(recalibrated).for_each(|shader| assert_translates(&shader));
}

/// Steps are recorded and never run, so the time moves on and the flow does not: only regridding touches it.
#[test]
fn refining_and_coarsening_keep_any_quadratic_velocity() {
    let fields = [
        ["1 + 0.3*x*x - 0.7*x*y + 0.4*y*y - 0.2*y", "0.5*x - 0.6*x*x + 0.2*x*y + 0.9*y*y", "0"],
        [
            "0.3*x*x - 0.7*x*y + 0.4*y*y + 0.5*z*z - 0.3*x*z + 0.8*y*z",
            "z - 0.6*x*x + 0.2*x*y + 0.9*y*y - 0.4*z*z + 0.6*x*z - 0.5*y*z",
            "0.7*x*x + 0.4*x*y - 0.3*y*y + 0.8*z*z + 0.5*x*z - 0.9*y*z",
        ],
    ];
    for (dimensions, field) in [2, 3].into_iter().zip(fields) {
        let vector = |parts: [&str; 3]| format!("{:?}", &parts[..dimensions]);
        let walls: Vec<String> =
            crate::case::Side::ALL[..2 * dimensions].iter().map(|side| format!("{side:?}: Wall")).collect();
        let text = format!(
            "Case(format: 1, domain: (min: {}, max: {}, cell: 0.05), run: (steps: 1), model: Flow(fluid: (density: 1, viscosity: 0.002),
            boundaries: {{{}}}, initial: (velocity: {}, pressure: 0), acceleration: {}, numerics: (collision: Bgk),
            refine: (adapt: (on: Expression(\"0.2 - abs(x - if(t > 0, 0.85, 0.15)) - abs(y - 0.1)\"), levels: 2))))",
            vector(["0"; 3]), vector(["1", "0.6", "0.4"]), walls.join(", "), vector(field), vector(["30", "-20", "10"]),
        );
        let case = Case::parse(&text).unwrap();
        let Prepared { problem, plan, gpu, .. } = Prepared::on_adapters(&case, case.problem().unwrap(), &[]).unwrap();
        let crate::case::Model::Flow(flow) = &problem.model else { unreachable!() };
        let mut solver = plan.build(gpu.unwrap()).unwrap();
        (0..2).for_each(|_| solver.record_step(&mut Recording::default()));
        for _ in 0..2 {
            solver.regrid().unwrap();
        }
        let snapshot = Snapshot { solver: &*solver, domain: &problem.domain, time: 0.0 };
        let mut leaves = [[0; 3]; 2];
        let mut check = |level: usize, cell: glam::UVec3, value: Option<&[f32]>| {
            let point = problem.domain.on_level(level).center(cell);
            let miss =
                glam::Vec3::from_slice(value.unwrap()).as_dvec3().distance(flow.initial_velocity.eval(point, 0.0));
            assert!(miss < 5e-6, "{miss} at {point} on level {level}");
            leaves[usize::from(point.x > 0.4)][level] += 1;
        };
        snapshot.each_leaf(Field::Velocity, Region::whole(problem.domain.on_finest_level().cells), &mut check).unwrap();
        assert!(leaves[0][2] == 0 && leaves[1][2] > 0, "{leaves:?}");
    }
}
