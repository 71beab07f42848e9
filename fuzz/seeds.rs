//! A starting corpus, so that the fuzzer begins beyond the decoders' doors.

use houseroom::internals::Wire;

use crate::SEPARATOR;

/// Each line is one input: actions with their arguments, parted by semicolons.
const STORIES: &str = r#"
MOVE_AVATAR {"target_x":3,"target_y":4,"input_seq":1}; EMOTE {"emote_id":"wave"}; CHAT {"text":"hi"}; SET_AVATAR {"avatar_cosmetic_id":"hat"}
PURCHASE {"item_id":"sofa_corner","quantity":2}; PLACE_ITEM {"item_id":"sofa_corner","grid_x":1,"grid_y":2,"rotation":90}; MOVE_ITEM {"item_instance_id":"x","grid_x":1,"grid_y":2,"rotation":0}; REMOVE_ITEM {"item_instance_id":"x"}; INTERACT {"item_instance_id":"x"}
PURCHASE {"item_id":"seed_radish","quantity":1}; PLANT_SEED {"tile_id":"tile_15_15","item_id":"seed_radish"}; WATER {"tile_id":"tile_15_15"}; HARVEST {"tile_id":"tile_15_15"}
PURCHASE {"item_id":"egg_common","quantity":1}; START_HATCH {"tile_id":"tile_15_0","item_id":"egg_common"}; SPEEDUP_HATCH {"tile_id":"tile_15_0"}; CLAIM_HATCH {"tile_id":"tile_15_0"}
SET_POLICY {"visitors":"invited","guest_profile":"interactive","invite":["00000000-0000-0000-0000-000000000002"]}; KICK {"user_id":"00000000-0000-0000-0000-000000000002","ban":true}
QUEUE_ADD {"url":"https://a.example/v","title":"A","duration_ms":9000}; READY {}; PLAY {}; AD_REPORT {"active":true}; SEEK {"progress_ms":10.5,"play":true}; PAUSE {}; REPORT_DURATION {"duration_ms":5}; NEXT {}
REPLACE {"url":"http://a.example","title":"B"}; QUEUE_MOVE {"entry_id":"x","index":1}; QUEUE_REMOVE {"entry_id":"x"}; SET_CONTROL {"control_mode":"any","ad_sync_mode":"off"}
"#;

/// A Colyseus request whose payload has nested msgpackr records.
const RECORDS: &[u8] =
    b"\x15\x00\xa4CHAT\xd4\x72\x40\x92\xa4text\xa1l\xa2hi\x92\xd4\x72\x41\x91\xa1a\x01\x41\xcc\x46";

/// Adds the seeds to the corpus of `target`.
pub fn sow(target: &str, wire: Wire) {
    let stories = STORIES.trim().lines().map(|story| {
        let messages = story.split("; ").zip(0..).map(|(step, req_id)| {
            let (action, args) = step.split_once(' ').expect("an action and its arguments");
            wire.action(action, Some(req_id), args.parse().expect("JSON"))
        });
        messages.collect::<Vec<_>>().join(&SEPARATOR)
    });
    plant(target, stories.chain([RECORDS.to_vec()]));
}

/// Adds any inputs to the corpus of `target`.
pub fn plant(target: &str, seeds: impl IntoIterator<Item: AsRef<[u8]>>) {
    let corpus = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("corpus").join(target);
    std::fs::create_dir_all(&corpus).expect("the corpus is writable");
    for (number, seed) in seeds.into_iter().enumerate() {
        std::fs::write(corpus.join(format!("seed-{number}")), seed)
            .expect("the corpus is writable");
    }
}
