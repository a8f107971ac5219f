//! Uploads and submissions under the conditions of real drivers.

use super::emulation::Emulation;
use super::pacing::MOST_PASSES;
use super::thread_order::ThreadOrder;
use super::upload::MOST_STAGED;
use super::*;
use crate::error::ErrorKind;

fn open() -> Gpu {
    Gpu::open(&Adapter::choose(None).unwrap()).unwrap()
}

/// A dispatch that runs `statement` for each number `n` of the `words`.
fn on_words(gpu: &Gpu, words: &Buffer, statement: &str) -> Dispatch {
    on_words_with(gpu, words, "", statement)
}

fn on_words_with(gpu: &Gpu, words: &Buffer, functions: &str, statement: &str) -> Dispatch {
    let threads = Shader::render("common/threads", ()).unwrap().wgsl;
    let wgsl = format!(
        "{threads}{functions}@group(0) @binding(9) var<storage, read_write> words: array<u32>;\n\
        @compute @workgroup_size(WORKGROUP)\nfn main(thread: Thread) {{
            let n = thread_index(thread);
            if n < arrayLength(&words) {{ {statement} }}
        }}"
    );
    let kernel = gpu.kernel(&Shader { name: "test".into(), wgsl }).unwrap();
    gpu.dispatch(&kernel, &Bindings::default().with("words", words), words.bytes() / 4).unwrap()
}

#[test]
fn uploads_of_any_size_keep_within_a_small_staging_heap() {
    let gpu = open();
    let words: Vec<u32> = (0..25_000_001).collect();
    let large = gpu.buffer_of("large list", &words).unwrap();
    let small: Vec<Buffer> = (0..20).map(|n| gpu.buffer_of("small list", &words[n..n + 1_000_000]).unwrap()).collect();
    assert!(gpu.read::<u32>(&large).unwrap() == words);
    assert!(gpu.read::<u32>(&small[19]).unwrap() == words[19..1_000_019]);
    let peak = gpu.emulate(Emulation::default()).peak_staged_bytes;
    assert!(peak > MOST_STAGED / 2 && peak <= MOST_STAGED, "{peak}");
}

#[test]
fn any_pass_that_is_lost_is_an_error_and_stays_one() {
    for lost in 0..6 {
        let gpu = open();
        let words = gpu.buffer_of("words", &[0u32; 100]).unwrap();
        let adding = on_words(&gpu, &words, "words[n] += 1u;");
        let three_passes = || {
            let mut recording = Recording::default();
            for _ in 0..3 {
                recording.run([&adding]);
                recording.read(&words, 4);
            }
            recording
        };
        assert_eq!(gpu.execute(three_passes()).unwrap().take::<u32>(3), [1, 2, 3]);
        gpu.emulate(Emulation { passes_before_loss: Some(lost), ..Emulation::default() });
        // Nobody waits for the first of these.
        gpu.submit(three_passes()).unwrap();
        let Err(error) = gpu.execute(three_passes()) else { panic!("pass {lost} was not missed") };
        assert!(error.kind() == ErrorKind::Gpu && error.to_string().contains("dropped"), "{error}");
        assert!(gpu.read::<u32>(&words).is_err());
    }
}

#[test]
fn slow_dispatches_are_cut_and_every_thread_runs_once() {
    let mut adapter = Adapter::choose(None).unwrap();
    for workgroups in [adapter.limits.workgroups, 8] {
        adapter.limits.workgroups = workgroups;
        let gpu = Gpu::open(&adapter).unwrap();
        let words = gpu.buffer("words", 4 * 30_011).unwrap();
        let adding = on_words(&gpu, &words, "words[n] += n + 1u;");
        for most_threads in [64, 1000, 7000, 50_000] {
            gpu.write(&words, &[0u32; 30_011]);
            gpu.emulate(Emulation { most_threads: Some(most_threads), ..Emulation::default() });
            let mut recording = Recording::default();
            recording.run([&adding; 3]);
            gpu.execute(recording).unwrap();
            assert!(gpu.read::<u32>(&words).unwrap().into_iter().eq((1..=30_011).map(|n| 3 * n)), "{most_threads}");
            assert!(gpu.emulate(Emulation::default()).peak_threads <= most_threads);
        }
    }
}

#[test]
fn thousands_of_reads_stay_within_the_command_buffers_of_metal() {
    let gpu = open();
    let words = gpu.buffer("words", 4).unwrap();
    let adding = on_words(&gpu, &words, "words[n] += 1u;");
    let mut recording = Recording::default();
    for _ in 0..2000 {
        recording.run([&adding]);
        recording.read(&words, 4);
    }
    assert!(gpu.execute(recording).unwrap().take::<u32>(2000).iter().copied().eq(1..=2000));
    let peak = gpu.emulate(Emulation::default()).peak_passes;
    assert!(peak <= MOST_PASSES + 1 && 3 * peak < 4096, "{peak}");
}

#[test]
fn another_order_of_threads_shows_a_race_and_changes_nothing_else() {
    let result = |order: ThreadOrder, statement: &str| {
        let mut gpu = open();
        gpu.thread_order = order;
        let words = gpu.buffer_of("words", &(0..1300).collect::<Vec<u32>>()).unwrap();
        let mut recording = Recording::default();
        recording.run([&on_words(&gpu, &words, statement)]);
        gpu.execute(recording).unwrap();
        gpu.read::<u32>(&words).unwrap()
    };
    let orders = [ThreadOrder::Natural, ThreadOrder::Reversed, ThreadOrder::Shuffled];
    let sound = orders.map(|order| result(order, "words[n] += n;"));
    assert!(sound.iter().all(|words| words.iter().copied().eq((0..1300).map(|n| 2 * n))));
    // Between neighbouring lanes, between the halves of a workgroup, and between workgroups.
    for other in [1, 32, 64] {
        let racing = orders.map(|order| result(order, &format!("words[n] += words[min(n ^ {other}u, 1299u)];")));
        assert!(racing[0] != racing[1] || racing[0] != racing[2], "{other}");
    }
}

#[test]
fn deferred_work_waits_for_its_turn_while_another_thread_goes_on() {
    let gpu = open();
    let words = gpu.buffer_of("words", &[1u32; 3]).unwrap();
    let doubling = ByParity::always([on_words(&gpu, &words, "words[n] *= 2u;")]);
    let prepare = || {
        gpu.write_at(&words, 4, &[10u32]);
        gpu.execute(doubling.recording(0))?;
        gpu.write_at(&words, 8, &[7u32]);
        let meanwhile = || {
            gpu.execute(doubling.recording(0)).unwrap();
            gpu.read::<u32>(&words).unwrap()
        };
        assert!(gpu.read::<u32>(&words).is_err());
        Ok(std::thread::scope(|scope| scope.spawn(meanwhile).join().unwrap()))
    };
    let (meanwhile, recording) = gpu.defer(prepare).unwrap();
    assert_eq!(meanwhile, [2; 3]);
    gpu.execute(recording).unwrap();
    assert_eq!(gpu.read::<u32>(&words).unwrap(), [4, 20, 7]);
}

#[test]
fn the_guards_against_nan_compare_no_floats() {
    let gpu = open();
    let floats = Shader::render("common/floats", ()).unwrap().wgsl;
    let module = naga::front::wgsl::parse_str(&floats).unwrap();
    let info = Shader { name: "floats".into(), wgsl: floats.clone() }.validate().unwrap().1;
    // Fast math may give a comparison of floats either answer for NaN, but leaves integers alone.
    for (handle, function) in module.functions.iter() {
        for (_, expression) in function.expressions.iter() {
            if let naga::Expression::Binary { left, .. } = expression {
                assert_eq!(
                    info[handle][*left].ty.inner_with(&module.types).scalar_kind(),
                    Some(naga::ScalarKind::Uint)
                );
            }
        }
    }
    let numbers = [1.0, 1e-30, f32::INFINITY, 0.0, -0.0, -1.0].map(f32::to_bits);
    let words = gpu.buffer_of("words", &[&numbers[..], &[0x7fff_ffff, 0xffff_ffff, 0x7fc0_0000]].concat()).unwrap();
    let statement = "let x = bitcast<f32>(words[n]); words[n] = u32(is_positive(x)) + 2u * u32(is_nan(x));";
    gpu.execute(ByParity::always([on_words_with(&gpu, &words, &floats, statement)]).recording(0)).unwrap();
    assert_eq!(gpu.read::<u32>(&words).unwrap(), [1, 1, 1, 0, 0, 0, 2, 2, 2]);
}
