PRAGMA foreign_keys=OFF;
BEGIN TRANSACTION;
CREATE TABLE _sqlx_migrations (
    version BIGINT PRIMARY KEY,
    description TEXT NOT NULL,
    installed_on TIMESTAMP NOT NULL DEFAULT CURRENT_TIMESTAMP,
    success BOOLEAN NOT NULL,
    checksum BLOB NOT NULL,
    execution_time BIGINT NOT NULL
);
INSERT INTO _sqlx_migrations VALUES(1,'rooms','2026-12-20 06:17:38',1,X'0dc7b5170a69b5d4efdad05882b8b61a19932bd5b052d6e4969dceecdb8cb214aa208ecc50efebe56b70b81e3cdc70f6',1825888);
CREATE TABLE rooms (
    room_id                 TEXT PRIMARY KEY,
    kind                    TEXT NOT NULL,
    owner_user_id           TEXT NOT NULL,
    one_per_owner           INTEGER NOT NULL,
    created_at_ms           INTEGER NOT NULL,
    epoch                   INTEGER NOT NULL DEFAULT 0,
    last_persisted_revision INTEGER NOT NULL DEFAULT 0,
    state_version           INTEGER NOT NULL DEFAULT 0
) STRICT;
INSERT INTO rooms VALUES('5f6dc45e-2933-47f0-8114-5bbee95d7484','house','b13b6fa5-05e7-4d02-a603-f4e0c199448c',1,1797747458101,1,24,1);
INSERT INTO rooms VALUES('5622eed4-5274-4adf-8e67-8b6879c6003e','house','9d67af6a-1d95-5771-bea8-163e1fcea3f0',1,1797747458220,1,4,1);
INSERT INTO rooms VALUES('40c39b5d-0969-4285-9077-0c1cd94646ef','watch','b13b6fa5-05e7-4d02-a603-f4e0c199448c',0,1797747458272,1,10,1);
INSERT INTO rooms VALUES('127220fb-9c70-436b-a3c3-cbad86fc5e39','watch','b13b6fa5-05e7-4d02-a603-f4e0c199448c',0,1797747458300,1,13,1);
INSERT INTO rooms VALUES('c46a4803-5a9b-4634-b062-a9f27a4262a3','cards','b13b6fa5-05e7-4d02-a603-f4e0c199448c',0,1797747459438,1,9,1);
CREATE TABLE entities (
    room_id    TEXT NOT NULL,
    collection TEXT NOT NULL,
    key        TEXT NOT NULL,
    revision   INTEGER NOT NULL,
    state      TEXT NOT NULL CHECK (json_valid(state)),
    PRIMARY KEY (room_id, collection, key)
) STRICT;
INSERT INTO entities VALUES('5f6dc45e-2933-47f0-8114-5bbee95d7484','tile_entities.by_tile_id','tile_12_13',1,'{"tile_id":"tile_12_13","entity_type":"empty","grid_x":12,"grid_y":13,"state":{"planted_item_id":null,"growth_stage":null,"planted_at_ms":null,"ready_at_ms":null,"hatch_egg_type":null,"hatch_start_ms":null,"hatch_duration_ms":null,"watered":null},"updated_at_ms":1797747458118}');
INSERT INTO entities VALUES('5f6dc45e-2933-47f0-8114-5bbee95d7484','tile_entities.by_tile_id','tile_12_14',1,'{"tile_id":"tile_12_14","entity_type":"empty","grid_x":12,"grid_y":14,"state":{"planted_item_id":null,"growth_stage":null,"planted_at_ms":null,"ready_at_ms":null,"hatch_egg_type":null,"hatch_start_ms":null,"hatch_duration_ms":null,"watered":null},"updated_at_ms":1797747458118}');
INSERT INTO entities VALUES('5f6dc45e-2933-47f0-8114-5bbee95d7484','tile_entities.by_tile_id','tile_12_15',1,'{"tile_id":"tile_12_15","entity_type":"empty","grid_x":12,"grid_y":15,"state":{"planted_item_id":null,"growth_stage":null,"planted_at_ms":null,"ready_at_ms":null,"hatch_egg_type":null,"hatch_start_ms":null,"hatch_duration_ms":null,"watered":null},"updated_at_ms":1797747458118}');
INSERT INTO entities VALUES('5f6dc45e-2933-47f0-8114-5bbee95d7484','tile_entities.by_tile_id','tile_13_13',1,'{"tile_id":"tile_13_13","entity_type":"empty","grid_x":13,"grid_y":13,"state":{"planted_item_id":null,"growth_stage":null,"planted_at_ms":null,"ready_at_ms":null,"hatch_egg_type":null,"hatch_start_ms":null,"hatch_duration_ms":null,"watered":null},"updated_at_ms":1797747458118}');
INSERT INTO entities VALUES('5f6dc45e-2933-47f0-8114-5bbee95d7484','tile_entities.by_tile_id','tile_13_14',1,'{"tile_id":"tile_13_14","entity_type":"empty","grid_x":13,"grid_y":14,"state":{"planted_item_id":null,"growth_stage":null,"planted_at_ms":null,"ready_at_ms":null,"hatch_egg_type":null,"hatch_start_ms":null,"hatch_duration_ms":null,"watered":null},"updated_at_ms":1797747458118}');
INSERT INTO entities VALUES('5f6dc45e-2933-47f0-8114-5bbee95d7484','tile_entities.by_tile_id','tile_13_15',1,'{"tile_id":"tile_13_15","entity_type":"empty","grid_x":13,"grid_y":15,"state":{"planted_item_id":null,"growth_stage":null,"planted_at_ms":null,"ready_at_ms":null,"hatch_egg_type":null,"hatch_start_ms":null,"hatch_duration_ms":null,"watered":null},"updated_at_ms":1797747458118}');
INSERT INTO entities VALUES('5f6dc45e-2933-47f0-8114-5bbee95d7484','tile_entities.by_tile_id','tile_14_13',1,'{"tile_id":"tile_14_13","entity_type":"empty","grid_x":14,"grid_y":13,"state":{"planted_item_id":null,"growth_stage":null,"planted_at_ms":null,"ready_at_ms":null,"hatch_egg_type":null,"hatch_start_ms":null,"hatch_duration_ms":null,"watered":null},"updated_at_ms":1797747458118}');
INSERT INTO entities VALUES('5f6dc45e-2933-47f0-8114-5bbee95d7484','tile_entities.by_tile_id','tile_14_14',1,'{"tile_id":"tile_14_14","entity_type":"empty","grid_x":14,"grid_y":14,"state":{"planted_item_id":null,"growth_stage":null,"planted_at_ms":null,"ready_at_ms":null,"hatch_egg_type":null,"hatch_start_ms":null,"hatch_duration_ms":null,"watered":null},"updated_at_ms":1797747458118}');
INSERT INTO entities VALUES('5f6dc45e-2933-47f0-8114-5bbee95d7484','tile_entities.by_tile_id','tile_14_15',1,'{"tile_id":"tile_14_15","entity_type":"empty","grid_x":14,"grid_y":15,"state":{"planted_item_id":null,"growth_stage":null,"planted_at_ms":null,"ready_at_ms":null,"hatch_egg_type":null,"hatch_start_ms":null,"hatch_duration_ms":null,"watered":null},"updated_at_ms":1797747458118}');
INSERT INTO entities VALUES('5f6dc45e-2933-47f0-8114-5bbee95d7484','tile_entities.by_tile_id','tile_15_0',19,'{"tile_id":"tile_15_0","entity_type":"incubator","grid_x":15,"grid_y":0,"state":{"planted_item_id":null,"growth_stage":null,"planted_at_ms":null,"ready_at_ms":1797748358191,"hatch_egg_type":"egg_golden","hatch_start_ms":1797747458191,"hatch_duration_ms":900000,"watered":null},"updated_at_ms":1797747458191}');
INSERT INTO entities VALUES('5f6dc45e-2933-47f0-8114-5bbee95d7484','tile_entities.by_tile_id','tile_15_13',1,'{"tile_id":"tile_15_13","entity_type":"empty","grid_x":15,"grid_y":13,"state":{"planted_item_id":null,"growth_stage":null,"planted_at_ms":null,"ready_at_ms":null,"hatch_egg_type":null,"hatch_start_ms":null,"hatch_duration_ms":null,"watered":null},"updated_at_ms":1797747458118}');
INSERT INTO entities VALUES('5f6dc45e-2933-47f0-8114-5bbee95d7484','tile_entities.by_tile_id','tile_15_14',1,'{"tile_id":"tile_15_14","entity_type":"empty","grid_x":15,"grid_y":14,"state":{"planted_item_id":null,"growth_stage":null,"planted_at_ms":null,"ready_at_ms":null,"hatch_egg_type":null,"hatch_start_ms":null,"hatch_duration_ms":null,"watered":null},"updated_at_ms":1797747458118}');
INSERT INTO entities VALUES('5f6dc45e-2933-47f0-8114-5bbee95d7484','tile_entities.by_tile_id','tile_15_15',24,'{"tile_id":"tile_15_15","entity_type":"crop","grid_x":15,"grid_y":15,"state":{"planted_item_id":"seed_moonflower","growth_stage":0,"planted_at_ms":1797747458192,"ready_at_ms":1797750698192,"hatch_egg_type":null,"hatch_start_ms":null,"hatch_duration_ms":null,"watered":true},"updated_at_ms":1797747458202}');
INSERT INTO entities VALUES('5f6dc45e-2933-47f0-8114-5bbee95d7484','policy','',21,'{"visitors":"invited","guest_profile":"interactive","guests_may_water":true,"guests_may_plant":false,"guests_may_harvest":false}');
INSERT INTO entities VALUES('5f6dc45e-2933-47f0-8114-5bbee95d7484','wallet','',17,'{"coins":1010,"gems":3}');
INSERT INTO entities VALUES('5f6dc45e-2933-47f0-8114-5bbee95d7484','inventory.by_item_id','lamp_floor',15,'{"item_id":"lamp_floor","count":2}');
INSERT INTO entities VALUES('5f6dc45e-2933-47f0-8114-5bbee95d7484','placed_items.by_item_instance_id','tfDL1uNIiwhG',11,'{"item_instance_id":"tfDL1uNIiwhG","owner_user_id":"b13b6fa5-05e7-4d02-a603-f4e0c199448c","item_id":"chair_oak","category":"furniture","grid_x":2,"grid_y":8,"rotation":180,"collision_mask":"#","placed_at_ms":1797747458161,"updated_at_ms":1797747458163}');
INSERT INTO entities VALUES('5f6dc45e-2933-47f0-8114-5bbee95d7484','placed_items.by_item_instance_id','HIjWyJKzcjlj',12,'{"item_instance_id":"HIjWyJKzcjlj","owner_user_id":"b13b6fa5-05e7-4d02-a603-f4e0c199448c","item_id":"sofa_corner","category":"furniture","grid_x":3,"grid_y":4,"rotation":90,"collision_mask":"###/#..","placed_at_ms":1797747458164,"updated_at_ms":1797747458164}');
INSERT INTO entities VALUES('5f6dc45e-2933-47f0-8114-5bbee95d7484','placed_items.by_item_instance_id','2sG92TEqB6Oh',13,'{"item_instance_id":"2sG92TEqB6Oh","owner_user_id":"b13b6fa5-05e7-4d02-a603-f4e0c199448c","item_id":"fountain_crystal","category":"decor","grid_x":7,"grid_y":4,"rotation":0,"collision_mask":"##/##","placed_at_ms":1797747458166,"updated_at_ms":1797747458166}');
INSERT INTO entities VALUES('5f6dc45e-2933-47f0-8114-5bbee95d7484','pets.by_pet_id','Xe8y1GiUEWI1',18,'{"pet_id":"Xe8y1GiUEWI1","species":"slime","egg_type":"egg_common","hatched_at_ms":1797747458189}');
INSERT INTO entities VALUES('5f6dc45e-2933-47f0-8114-5bbee95d7484','access.by_user_id','3f84704b-b947-44e9-97ad-a19e38e7987f',21,'{"user_id":"3f84704b-b947-44e9-97ad-a19e38e7987f","standing":"invited"}');
INSERT INTO entities VALUES('5f6dc45e-2933-47f0-8114-5bbee95d7484','access.by_user_id','8cc78714-47a1-4c3c-ae2c-ab400d311e32',22,'{"user_id":"8cc78714-47a1-4c3c-ae2c-ab400d311e32","standing":"banned"}');
INSERT INTO entities VALUES('5622eed4-5274-4adf-8e67-8b6879c6003e','tile_entities.by_tile_id','tile_12_13',1,'{"tile_id":"tile_12_13","entity_type":"empty","grid_x":12,"grid_y":13,"state":{"planted_item_id":null,"growth_stage":null,"planted_at_ms":null,"ready_at_ms":null,"hatch_egg_type":null,"hatch_start_ms":null,"hatch_duration_ms":null,"watered":null},"updated_at_ms":1797747458224}');
INSERT INTO entities VALUES('5622eed4-5274-4adf-8e67-8b6879c6003e','tile_entities.by_tile_id','tile_12_14',1,'{"tile_id":"tile_12_14","entity_type":"empty","grid_x":12,"grid_y":14,"state":{"planted_item_id":null,"growth_stage":null,"planted_at_ms":null,"ready_at_ms":null,"hatch_egg_type":null,"hatch_start_ms":null,"hatch_duration_ms":null,"watered":null},"updated_at_ms":1797747458224}');
INSERT INTO entities VALUES('5622eed4-5274-4adf-8e67-8b6879c6003e','tile_entities.by_tile_id','tile_12_15',1,'{"tile_id":"tile_12_15","entity_type":"empty","grid_x":12,"grid_y":15,"state":{"planted_item_id":null,"growth_stage":null,"planted_at_ms":null,"ready_at_ms":null,"hatch_egg_type":null,"hatch_start_ms":null,"hatch_duration_ms":null,"watered":null},"updated_at_ms":1797747458224}');
INSERT INTO entities VALUES('5622eed4-5274-4adf-8e67-8b6879c6003e','tile_entities.by_tile_id','tile_13_13',1,'{"tile_id":"tile_13_13","entity_type":"empty","grid_x":13,"grid_y":13,"state":{"planted_item_id":null,"growth_stage":null,"planted_at_ms":null,"ready_at_ms":null,"hatch_egg_type":null,"hatch_start_ms":null,"hatch_duration_ms":null,"watered":null},"updated_at_ms":1797747458224}');
INSERT INTO entities VALUES('5622eed4-5274-4adf-8e67-8b6879c6003e','tile_entities.by_tile_id','tile_13_14',1,'{"tile_id":"tile_13_14","entity_type":"empty","grid_x":13,"grid_y":14,"state":{"planted_item_id":null,"growth_stage":null,"planted_at_ms":null,"ready_at_ms":null,"hatch_egg_type":null,"hatch_start_ms":null,"hatch_duration_ms":null,"watered":null},"updated_at_ms":1797747458224}');
INSERT INTO entities VALUES('5622eed4-5274-4adf-8e67-8b6879c6003e','tile_entities.by_tile_id','tile_13_15',1,'{"tile_id":"tile_13_15","entity_type":"empty","grid_x":13,"grid_y":15,"state":{"planted_item_id":null,"growth_stage":null,"planted_at_ms":null,"ready_at_ms":null,"hatch_egg_type":null,"hatch_start_ms":null,"hatch_duration_ms":null,"watered":null},"updated_at_ms":1797747458224}');
INSERT INTO entities VALUES('5622eed4-5274-4adf-8e67-8b6879c6003e','tile_entities.by_tile_id','tile_14_13',1,'{"tile_id":"tile_14_13","entity_type":"empty","grid_x":14,"grid_y":13,"state":{"planted_item_id":null,"growth_stage":null,"planted_at_ms":null,"ready_at_ms":null,"hatch_egg_type":null,"hatch_start_ms":null,"hatch_duration_ms":null,"watered":null},"updated_at_ms":1797747458224}');
INSERT INTO entities VALUES('5622eed4-5274-4adf-8e67-8b6879c6003e','tile_entities.by_tile_id','tile_14_14',1,'{"tile_id":"tile_14_14","entity_type":"empty","grid_x":14,"grid_y":14,"state":{"planted_item_id":null,"growth_stage":null,"planted_at_ms":null,"ready_at_ms":null,"hatch_egg_type":null,"hatch_start_ms":null,"hatch_duration_ms":null,"watered":null},"updated_at_ms":1797747458224}');
INSERT INTO entities VALUES('5622eed4-5274-4adf-8e67-8b6879c6003e','tile_entities.by_tile_id','tile_14_15',1,'{"tile_id":"tile_14_15","entity_type":"empty","grid_x":14,"grid_y":15,"state":{"planted_item_id":null,"growth_stage":null,"planted_at_ms":null,"ready_at_ms":null,"hatch_egg_type":null,"hatch_start_ms":null,"hatch_duration_ms":null,"watered":null},"updated_at_ms":1797747458224}');
INSERT INTO entities VALUES('5622eed4-5274-4adf-8e67-8b6879c6003e','tile_entities.by_tile_id','tile_15_0',1,'{"tile_id":"tile_15_0","entity_type":"incubator","grid_x":15,"grid_y":0,"state":{"planted_item_id":null,"growth_stage":null,"planted_at_ms":null,"ready_at_ms":null,"hatch_egg_type":null,"hatch_start_ms":null,"hatch_duration_ms":null,"watered":null},"updated_at_ms":1797747458224}');
INSERT INTO entities VALUES('5622eed4-5274-4adf-8e67-8b6879c6003e','tile_entities.by_tile_id','tile_15_13',1,'{"tile_id":"tile_15_13","entity_type":"empty","grid_x":15,"grid_y":13,"state":{"planted_item_id":null,"growth_stage":null,"planted_at_ms":null,"ready_at_ms":null,"hatch_egg_type":null,"hatch_start_ms":null,"hatch_duration_ms":null,"watered":null},"updated_at_ms":1797747458224}');
INSERT INTO entities VALUES('5622eed4-5274-4adf-8e67-8b6879c6003e','tile_entities.by_tile_id','tile_15_14',1,'{"tile_id":"tile_15_14","entity_type":"empty","grid_x":15,"grid_y":14,"state":{"planted_item_id":null,"growth_stage":null,"planted_at_ms":null,"ready_at_ms":null,"hatch_egg_type":null,"hatch_start_ms":null,"hatch_duration_ms":null,"watered":null},"updated_at_ms":1797747458224}');
INSERT INTO entities VALUES('5622eed4-5274-4adf-8e67-8b6879c6003e','tile_entities.by_tile_id','tile_15_15',1,'{"tile_id":"tile_15_15","entity_type":"empty","grid_x":15,"grid_y":15,"state":{"planted_item_id":null,"growth_stage":null,"planted_at_ms":null,"ready_at_ms":null,"hatch_egg_type":null,"hatch_start_ms":null,"hatch_duration_ms":null,"watered":null},"updated_at_ms":1797747458224}');
INSERT INTO entities VALUES('5622eed4-5274-4adf-8e67-8b6879c6003e','policy','',1,'{"visitors":"anyone","guest_profile":"read_only","guests_may_water":false,"guests_may_plant":false,"guests_may_harvest":false}');
INSERT INTO entities VALUES('5622eed4-5274-4adf-8e67-8b6879c6003e','wallet','',4,'{"coins":420,"gems":13}');
INSERT INTO entities VALUES('5622eed4-5274-4adf-8e67-8b6879c6003e','inventory.by_item_id','rug_woven',4,'{"item_id":"rug_woven","count":2}');
INSERT INTO entities VALUES('40c39b5d-0969-4285-9077-0c1cd94646ef','control','',1,'{"control_mode":"operators","ad_sync_mode":"pause_all","controller_id":"b13b6fa5-05e7-4d02-a603-f4e0c199448c"}');
INSERT INTO entities VALUES('40c39b5d-0969-4285-9077-0c1cd94646ef','playback','',10,'{"state":"playing","entry_id":"oPJIAynrXPoX","duration_ms":7200000,"playing_since_ms":1797747397296,"paused_progress_ms":null,"paused_for_ad":null,"updated_at_ms":1797747458296}');
INSERT INTO entities VALUES('40c39b5d-0969-4285-9077-0c1cd94646ef','ads','',1,'{"ad_break":false}');
INSERT INTO entities VALUES('40c39b5d-0969-4285-9077-0c1cd94646ef','queue.by_entry_id','oPJIAynrXPoX',3,'{"entry_id":"oPJIAynrXPoX","url":"https://films.example/14.webm","title":"L''été \"雪\" \\ 🎬","thumbnail_url":"https://films.example/1.png","duration_ms":7200000,"position":0,"status":"current","added_by":"b13b6fa5-05e7-4d02-a603-f4e0c199448c"}');
INSERT INTO entities VALUES('40c39b5d-0969-4285-9077-0c1cd94646ef','queue.by_entry_id','eBKo1xGe46JT',9,'{"entry_id":"eBKo1xGe46JT","url":"https://films.example/6.webm","title":"Second","thumbnail_url":null,"duration_ms":null,"position":2,"status":"queued","added_by":"b13b6fa5-05e7-4d02-a603-f4e0c199448c"}');
INSERT INTO entities VALUES('40c39b5d-0969-4285-9077-0c1cd94646ef','operators.by_user_id','3f84704b-b947-44e9-97ad-a19e38e7987f',5,'{"user_id":"3f84704b-b947-44e9-97ad-a19e38e7987f"}');
INSERT INTO entities VALUES('40c39b5d-0969-4285-9077-0c1cd94646ef','bans.by_user_id','8cc78714-47a1-4c3c-ae2c-ab400d311e32',6,'{"user_id":"8cc78714-47a1-4c3c-ae2c-ab400d311e32"}');
INSERT INTO entities VALUES('40c39b5d-0969-4285-9077-0c1cd94646ef','queue.by_entry_id','sbwVGmwuN9q4',9,'{"entry_id":"sbwVGmwuN9q4","url":"https://films.example/5.webm","title":"Third","thumbnail_url":null,"duration_ms":null,"position":1,"status":"queued","added_by":"3f84704b-b947-44e9-97ad-a19e38e7987f"}');
INSERT INTO entities VALUES('127220fb-9c70-436b-a3c3-cbad86fc5e39','control','',1,'{"control_mode":"operators","ad_sync_mode":"pause_all","controller_id":"b13b6fa5-05e7-4d02-a603-f4e0c199448c"}');
INSERT INTO entities VALUES('127220fb-9c70-436b-a3c3-cbad86fc5e39','playback','',13,'{"state":"paused","entry_id":"eMYTTU6cDMKm","duration_ms":7200000,"playing_since_ms":null,"paused_progress_ms":62004,"paused_for_ad":true,"updated_at_ms":1797747459329}');
INSERT INTO entities VALUES('127220fb-9c70-436b-a3c3-cbad86fc5e39','ads','',13,'{"ad_break":true}');
INSERT INTO entities VALUES('127220fb-9c70-436b-a3c3-cbad86fc5e39','queue.by_entry_id','eMYTTU6cDMKm',3,'{"entry_id":"eMYTTU6cDMKm","url":"https://films.example/14.webm","title":"L''été \"雪\" \\ 🎬","thumbnail_url":"https://films.example/1.png","duration_ms":7200000,"position":0,"status":"current","added_by":"b13b6fa5-05e7-4d02-a603-f4e0c199448c"}');
INSERT INTO entities VALUES('127220fb-9c70-436b-a3c3-cbad86fc5e39','queue.by_entry_id','QAfBw14KkOrx',9,'{"entry_id":"QAfBw14KkOrx","url":"https://films.example/6.webm","title":"Second","thumbnail_url":null,"duration_ms":null,"position":2,"status":"queued","added_by":"b13b6fa5-05e7-4d02-a603-f4e0c199448c"}');
INSERT INTO entities VALUES('127220fb-9c70-436b-a3c3-cbad86fc5e39','operators.by_user_id','3f84704b-b947-44e9-97ad-a19e38e7987f',5,'{"user_id":"3f84704b-b947-44e9-97ad-a19e38e7987f"}');
INSERT INTO entities VALUES('127220fb-9c70-436b-a3c3-cbad86fc5e39','bans.by_user_id','8cc78714-47a1-4c3c-ae2c-ab400d311e32',6,'{"user_id":"8cc78714-47a1-4c3c-ae2c-ab400d311e32"}');
INSERT INTO entities VALUES('127220fb-9c70-436b-a3c3-cbad86fc5e39','queue.by_entry_id','Gg8Jh8ovZKPq',9,'{"entry_id":"Gg8Jh8ovZKPq","url":"https://films.example/5.webm","title":"Third","thumbnail_url":null,"duration_ms":null,"position":1,"status":"queued","added_by":"3f84704b-b947-44e9-97ad-a19e38e7987f"}');
INSERT INTO entities VALUES('127220fb-9c70-436b-a3c3-cbad86fc5e39','ad_reports.by_user_id','3f84704b-b947-44e9-97ad-a19e38e7987f',12,'{"user_id":"3f84704b-b947-44e9-97ad-a19e38e7987f","active":true,"since_ms":1797747458328,"last_active_ms":1797747458328,"counted":true}');
INSERT INTO entities VALUES('c46a4803-5a9b-4634-b062-a9f27a4262a3','game','',9,'{"phase":"playing","order":["b13b6fa5-05e7-4d02-a603-f4e0c199448c","3f84704b-b947-44e9-97ad-a19e38e7987f"],"turn":{"user_id":"3f84704b-b947-44e9-97ad-a19e38e7987f","ends_at_ms":1797747489470},"winner":null}');
INSERT INTO entities VALUES('c46a4803-5a9b-4634-b062-a9f27a4262a3','seats.by_user_id','3f84704b-b947-44e9-97ad-a19e38e7987f',8,'{"user_id":"3f84704b-b947-44e9-97ad-a19e38e7987f","tricks":1,"played":null}');
INSERT INTO entities VALUES('c46a4803-5a9b-4634-b062-a9f27a4262a3','seats.by_user_id','b13b6fa5-05e7-4d02-a603-f4e0c199448c',9,'{"user_id":"b13b6fa5-05e7-4d02-a603-f4e0c199448c","tricks":0,"played":9}');
INSERT INTO entities VALUES('c46a4803-5a9b-4634-b062-a9f27a4262a3','hands.by_user_id','3f84704b-b947-44e9-97ad-a19e38e7987f',8,'{"holder":"3f84704b-b947-44e9-97ad-a19e38e7987f","cards":[18,42]}');
INSERT INTO entities VALUES('c46a4803-5a9b-4634-b062-a9f27a4262a3','hands.by_user_id','b13b6fa5-05e7-4d02-a603-f4e0c199448c',9,'{"holder":"b13b6fa5-05e7-4d02-a603-f4e0c199448c","cards":[8]}');
CREATE TABLE journal (
    room_id  TEXT NOT NULL,
    revision INTEGER NOT NULL,
    line     INTEGER NOT NULL,
    at_ms    INTEGER NOT NULL,
    user_id  TEXT,
    reason   TEXT NOT NULL,
    asset    TEXT NOT NULL,
    delta    INTEGER NOT NULL,
    balance  INTEGER NOT NULL CHECK (balance >= 0),
    PRIMARY KEY (room_id, revision, line)
) STRICT;
INSERT INTO journal VALUES('5f6dc45e-2933-47f0-8114-5bbee95d7484',1,0,1797747458118,NULL,'CREATE','coins',500,500);
INSERT INTO journal VALUES('5f6dc45e-2933-47f0-8114-5bbee95d7484',1,1,1797747458118,NULL,'CREATE','gems',10,10);
INSERT INTO journal VALUES('5f6dc45e-2933-47f0-8114-5bbee95d7484',3,0,1797747458131,NULL,'GRANT order-1','coins',900,1400);
INSERT INTO journal VALUES('5f6dc45e-2933-47f0-8114-5bbee95d7484',3,1,1797747458131,NULL,'GRANT order-1','gems',7,17);
INSERT INTO journal VALUES('5f6dc45e-2933-47f0-8114-5bbee95d7484',3,2,1797747458131,NULL,'GRANT order-1','item:lamp_floor',2,2);
INSERT INTO journal VALUES('5f6dc45e-2933-47f0-8114-5bbee95d7484',4,0,1797747458136,'b13b6fa5-05e7-4d02-a603-f4e0c199448c','PURCHASE','coins',-20,1380);
INSERT INTO journal VALUES('5f6dc45e-2933-47f0-8114-5bbee95d7484',4,1,1797747458136,'b13b6fa5-05e7-4d02-a603-f4e0c199448c','PURCHASE','item:chair_oak',1,1);
INSERT INTO journal VALUES('5f6dc45e-2933-47f0-8114-5bbee95d7484',5,0,1797747458139,'b13b6fa5-05e7-4d02-a603-f4e0c199448c','PURCHASE','coins',-120,1260);
INSERT INTO journal VALUES('5f6dc45e-2933-47f0-8114-5bbee95d7484',5,1,1797747458139,'b13b6fa5-05e7-4d02-a603-f4e0c199448c','PURCHASE','item:sofa_corner',1,1);
INSERT INTO journal VALUES('5f6dc45e-2933-47f0-8114-5bbee95d7484',6,0,1797747458150,'b13b6fa5-05e7-4d02-a603-f4e0c199448c','PURCHASE','gems',-5,12);
INSERT INTO journal VALUES('5f6dc45e-2933-47f0-8114-5bbee95d7484',6,1,1797747458150,'b13b6fa5-05e7-4d02-a603-f4e0c199448c','PURCHASE','item:fountain_crystal',1,1);
INSERT INTO journal VALUES('5f6dc45e-2933-47f0-8114-5bbee95d7484',7,0,1797747458153,'b13b6fa5-05e7-4d02-a603-f4e0c199448c','PURCHASE','coins',-150,1110);
INSERT INTO journal VALUES('5f6dc45e-2933-47f0-8114-5bbee95d7484',7,1,1797747458153,'b13b6fa5-05e7-4d02-a603-f4e0c199448c','PURCHASE','item:seed_moonflower',1,1);
INSERT INTO journal VALUES('5f6dc45e-2933-47f0-8114-5bbee95d7484',8,0,1797747458155,'b13b6fa5-05e7-4d02-a603-f4e0c199448c','PURCHASE','gems',-6,6);
INSERT INTO journal VALUES('5f6dc45e-2933-47f0-8114-5bbee95d7484',8,1,1797747458155,'b13b6fa5-05e7-4d02-a603-f4e0c199448c','PURCHASE','item:egg_golden',1,1);
INSERT INTO journal VALUES('5f6dc45e-2933-47f0-8114-5bbee95d7484',9,0,1797747458158,'b13b6fa5-05e7-4d02-a603-f4e0c199448c','PURCHASE','coins',-100,1010);
INSERT INTO journal VALUES('5f6dc45e-2933-47f0-8114-5bbee95d7484',9,1,1797747458158,'b13b6fa5-05e7-4d02-a603-f4e0c199448c','PURCHASE','item:egg_common',1,1);
INSERT INTO journal VALUES('5f6dc45e-2933-47f0-8114-5bbee95d7484',10,0,1797747458161,'b13b6fa5-05e7-4d02-a603-f4e0c199448c','PLACE_ITEM','item:chair_oak',-1,0);
INSERT INTO journal VALUES('5f6dc45e-2933-47f0-8114-5bbee95d7484',12,0,1797747458164,'b13b6fa5-05e7-4d02-a603-f4e0c199448c','PLACE_ITEM','item:sofa_corner',-1,0);
INSERT INTO journal VALUES('5f6dc45e-2933-47f0-8114-5bbee95d7484',13,0,1797747458166,'b13b6fa5-05e7-4d02-a603-f4e0c199448c','PLACE_ITEM','item:fountain_crystal',-1,0);
INSERT INTO journal VALUES('5f6dc45e-2933-47f0-8114-5bbee95d7484',14,0,1797747458168,'b13b6fa5-05e7-4d02-a603-f4e0c199448c','PLACE_ITEM','item:lamp_floor',-1,1);
INSERT INTO journal VALUES('5f6dc45e-2933-47f0-8114-5bbee95d7484',15,0,1797747458170,'b13b6fa5-05e7-4d02-a603-f4e0c199448c','REMOVE_ITEM','item:lamp_floor',1,2);
INSERT INTO journal VALUES('5f6dc45e-2933-47f0-8114-5bbee95d7484',16,0,1797747458185,'b13b6fa5-05e7-4d02-a603-f4e0c199448c','START_HATCH','item:egg_common',-1,0);
INSERT INTO journal VALUES('5f6dc45e-2933-47f0-8114-5bbee95d7484',17,0,1797747458186,'b13b6fa5-05e7-4d02-a603-f4e0c199448c','SPEEDUP_HATCH','gems',-3,3);
INSERT INTO journal VALUES('5f6dc45e-2933-47f0-8114-5bbee95d7484',19,0,1797747458191,'b13b6fa5-05e7-4d02-a603-f4e0c199448c','START_HATCH','item:egg_golden',-1,0);
INSERT INTO journal VALUES('5f6dc45e-2933-47f0-8114-5bbee95d7484',20,0,1797747458192,'b13b6fa5-05e7-4d02-a603-f4e0c199448c','PLANT_SEED','item:seed_moonflower',-1,0);
INSERT INTO journal VALUES('5622eed4-5274-4adf-8e67-8b6879c6003e',1,0,1797747458224,NULL,'CREATE','coins',500,500);
INSERT INTO journal VALUES('5622eed4-5274-4adf-8e67-8b6879c6003e',1,1,1797747458224,NULL,'CREATE','gems',10,10);
INSERT INTO journal VALUES('5622eed4-5274-4adf-8e67-8b6879c6003e',2,0,1797747458224,NULL,'GRANT order-2','gems',3,13);
INSERT INTO journal VALUES('5622eed4-5274-4adf-8e67-8b6879c6003e',4,0,1797747458257,'9d67af6a-1d95-5771-bea8-163e1fcea3f0','PURCHASE','coins',-80,420);
INSERT INTO journal VALUES('5622eed4-5274-4adf-8e67-8b6879c6003e',4,1,1797747458257,'9d67af6a-1d95-5771-bea8-163e1fcea3f0','PURCHASE','item:rug_woven',2,2);
CREATE TABLE receipts (
    room_id     TEXT NOT NULL,
    revision    INTEGER NOT NULL,
    at_ms       INTEGER NOT NULL,
    user_id     TEXT NOT NULL,
    req_id      TEXT NOT NULL,
    fingerprint INTEGER NOT NULL,
    result      TEXT,
    PRIMARY KEY (room_id, revision)
) STRICT;
INSERT INTO receipts VALUES('5f6dc45e-2933-47f0-8114-5bbee95d7484',3,1797747458131,'ffffffff-ffff-ffff-ffff-ffffffffffff','order-1',0,NULL);
INSERT INTO receipts VALUES('5f6dc45e-2933-47f0-8114-5bbee95d7484',4,1797747458136,'b13b6fa5-05e7-4d02-a603-f4e0c199448c','134086ee-7d7f-40ff-8442-02d738427ea2',-6689868357904982625,NULL);
INSERT INTO receipts VALUES('5f6dc45e-2933-47f0-8114-5bbee95d7484',5,1797747458139,'b13b6fa5-05e7-4d02-a603-f4e0c199448c','dcb593cd-e98b-483d-90bf-19592abd976d',6747330885309026698,NULL);
INSERT INTO receipts VALUES('5f6dc45e-2933-47f0-8114-5bbee95d7484',6,1797747458150,'b13b6fa5-05e7-4d02-a603-f4e0c199448c','342fb02d-0506-4361-bb0f-8384fb54af34',-7194667891424657099,NULL);
INSERT INTO receipts VALUES('5f6dc45e-2933-47f0-8114-5bbee95d7484',7,1797747458153,'b13b6fa5-05e7-4d02-a603-f4e0c199448c','07d23dc2-8e9b-4ec3-9c8b-e6e29286aa14',457822593627837514,NULL);
INSERT INTO receipts VALUES('5f6dc45e-2933-47f0-8114-5bbee95d7484',8,1797747458155,'b13b6fa5-05e7-4d02-a603-f4e0c199448c','15b60f51-fdad-4412-ae31-0d2df5f64668',-2142094712939364816,NULL);
INSERT INTO receipts VALUES('5f6dc45e-2933-47f0-8114-5bbee95d7484',9,1797747458158,'b13b6fa5-05e7-4d02-a603-f4e0c199448c','3a38f7d2-1d74-40f0-a3e1-f9b1bdf94a00',-9104734771707669199,NULL);
INSERT INTO receipts VALUES('5f6dc45e-2933-47f0-8114-5bbee95d7484',10,1797747458161,'b13b6fa5-05e7-4d02-a603-f4e0c199448c','b25b3b8e-fdf9-45c6-ad86-fe10dac86178',-2827810967303718234,'{"item_instance_id":"tfDL1uNIiwhG"}');
INSERT INTO receipts VALUES('5f6dc45e-2933-47f0-8114-5bbee95d7484',11,1797747458163,'b13b6fa5-05e7-4d02-a603-f4e0c199448c','a7accc88-bf05-407a-ae52-9e3d7a253a8a',1890021112464205408,NULL);
INSERT INTO receipts VALUES('5f6dc45e-2933-47f0-8114-5bbee95d7484',12,1797747458164,'b13b6fa5-05e7-4d02-a603-f4e0c199448c','444b4e94-b6e6-4754-a3c3-14eeca612846',-6970458316018660657,'{"item_instance_id":"HIjWyJKzcjlj"}');
INSERT INTO receipts VALUES('5f6dc45e-2933-47f0-8114-5bbee95d7484',13,1797747458166,'b13b6fa5-05e7-4d02-a603-f4e0c199448c','ebd54fb4-43b1-45df-95e9-9eabda1f2979',-2186973887552874402,'{"item_instance_id":"2sG92TEqB6Oh"}');
INSERT INTO receipts VALUES('5f6dc45e-2933-47f0-8114-5bbee95d7484',14,1797747458168,'b13b6fa5-05e7-4d02-a603-f4e0c199448c','d2addbe4-a75f-4220-83f5-c5addd85f0f0',6967666781851708819,'{"item_instance_id":"VTmJ3oN3ip6q"}');
INSERT INTO receipts VALUES('5f6dc45e-2933-47f0-8114-5bbee95d7484',15,1797747458170,'b13b6fa5-05e7-4d02-a603-f4e0c199448c','6b1bd7f5-dfb3-4cd7-a15f-0bd23275985a',-347516680282719019,NULL);
INSERT INTO receipts VALUES('5f6dc45e-2933-47f0-8114-5bbee95d7484',16,1797747458185,'b13b6fa5-05e7-4d02-a603-f4e0c199448c','9a570ec4-0a47-47b8-bf74-953763d44f49',8381441081274355554,NULL);
INSERT INTO receipts VALUES('5f6dc45e-2933-47f0-8114-5bbee95d7484',17,1797747458186,'b13b6fa5-05e7-4d02-a603-f4e0c199448c','3fe10a01-7739-4eef-bc56-cfd2bf58afa5',-5712206850256983497,NULL);
INSERT INTO receipts VALUES('5f6dc45e-2933-47f0-8114-5bbee95d7484',18,1797747458189,'b13b6fa5-05e7-4d02-a603-f4e0c199448c','e0ff8309-fe85-4843-9a89-f92c84ed335f',7817280047150660732,'{"pet_id":"Xe8y1GiUEWI1","species":"slime"}');
INSERT INTO receipts VALUES('5f6dc45e-2933-47f0-8114-5bbee95d7484',19,1797747458191,'b13b6fa5-05e7-4d02-a603-f4e0c199448c','921b6b36-c7c8-4b24-bd0d-1964e6c07b97',-3314386802288994879,NULL);
INSERT INTO receipts VALUES('5f6dc45e-2933-47f0-8114-5bbee95d7484',20,1797747458192,'b13b6fa5-05e7-4d02-a603-f4e0c199448c','3885beed-e210-4032-b8ca-6c193c42fca4',-8334556278076655418,NULL);
INSERT INTO receipts VALUES('5f6dc45e-2933-47f0-8114-5bbee95d7484',21,1797747458192,'b13b6fa5-05e7-4d02-a603-f4e0c199448c','d910fd46-25f1-4123-9322-d69ee0ba0c7f',4634464219294339821,NULL);
INSERT INTO receipts VALUES('5f6dc45e-2933-47f0-8114-5bbee95d7484',22,1797747458195,'b13b6fa5-05e7-4d02-a603-f4e0c199448c','d11489c4-3dc8-449b-94b8-a405520b7677',8476412561479449888,NULL);
INSERT INTO receipts VALUES('5622eed4-5274-4adf-8e67-8b6879c6003e',2,1797747458224,'ffffffff-ffff-ffff-ffff-ffffffffffff','order-2',0,NULL);
INSERT INTO receipts VALUES('5622eed4-5274-4adf-8e67-8b6879c6003e',4,1797747458257,'9d67af6a-1d95-5771-bea8-163e1fcea3f0','48b98f6e-5fa7-4ef6-a38e-a8c671f4cd25',8236355859639579378,NULL);
INSERT INTO receipts VALUES('40c39b5d-0969-4285-9077-0c1cd94646ef',3,1797747458281,'b13b6fa5-05e7-4d02-a603-f4e0c199448c','2cb32123-f18c-491a-b9ce-4511c2fec0e6',5797504468466992457,'{"entry_id":"oPJIAynrXPoX"}');
INSERT INTO receipts VALUES('40c39b5d-0969-4285-9077-0c1cd94646ef',4,1797747458283,'b13b6fa5-05e7-4d02-a603-f4e0c199448c','20883c08-d4d4-4019-b959-77bf16ad58c0',5092307209177995024,'{"entry_id":"eBKo1xGe46JT"}');
INSERT INTO receipts VALUES('40c39b5d-0969-4285-9077-0c1cd94646ef',5,1797747458285,'b13b6fa5-05e7-4d02-a603-f4e0c199448c','ad5a19f2-ed92-4255-a925-226d421912ef',-6786379459505950332,NULL);
INSERT INTO receipts VALUES('40c39b5d-0969-4285-9077-0c1cd94646ef',6,1797747458287,'b13b6fa5-05e7-4d02-a603-f4e0c199448c','ac5eb988-78f1-4af3-9c05-07bb6a0b461d',8476412561479449888,NULL);
INSERT INTO receipts VALUES('40c39b5d-0969-4285-9077-0c1cd94646ef',8,1797747458292,'3f84704b-b947-44e9-97ad-a19e38e7987f','05a89395-d220-42c7-8098-7b00d7aad6c3',7890291257174927066,'{"entry_id":"sbwVGmwuN9q4"}');
INSERT INTO receipts VALUES('40c39b5d-0969-4285-9077-0c1cd94646ef',9,1797747458294,'3f84704b-b947-44e9-97ad-a19e38e7987f','ca176203-4604-442e-9bac-a4625c0287ec',-1877731985204824011,NULL);
INSERT INTO receipts VALUES('40c39b5d-0969-4285-9077-0c1cd94646ef',10,1797747458296,'b13b6fa5-05e7-4d02-a603-f4e0c199448c','908dedf9-1922-4bea-958b-aa332e6ef2eb',-2168048741305954140,NULL);
INSERT INTO receipts VALUES('127220fb-9c70-436b-a3c3-cbad86fc5e39',3,1797747458308,'b13b6fa5-05e7-4d02-a603-f4e0c199448c','f6f3bbb7-cb72-4fdd-95de-f851798c8280',5797504468466992457,'{"entry_id":"eMYTTU6cDMKm"}');
INSERT INTO receipts VALUES('127220fb-9c70-436b-a3c3-cbad86fc5e39',4,1797747458310,'b13b6fa5-05e7-4d02-a603-f4e0c199448c','d996ba81-f1a8-4f93-a4ad-9b343721f942',5092307209177995024,'{"entry_id":"QAfBw14KkOrx"}');
INSERT INTO receipts VALUES('127220fb-9c70-436b-a3c3-cbad86fc5e39',5,1797747458312,'b13b6fa5-05e7-4d02-a603-f4e0c199448c','360fe46c-c702-4959-855e-78d497879599',-6786379459505950332,NULL);
INSERT INTO receipts VALUES('127220fb-9c70-436b-a3c3-cbad86fc5e39',6,1797747458314,'b13b6fa5-05e7-4d02-a603-f4e0c199448c','9461f4a6-df27-47be-9002-f19a6474874c',8476412561479449888,NULL);
INSERT INTO receipts VALUES('127220fb-9c70-436b-a3c3-cbad86fc5e39',8,1797747458319,'3f84704b-b947-44e9-97ad-a19e38e7987f','cd87b280-9c70-43c6-af9d-4b82d135f461',7890291257174927066,'{"entry_id":"Gg8Jh8ovZKPq"}');
INSERT INTO receipts VALUES('127220fb-9c70-436b-a3c3-cbad86fc5e39',9,1797747458321,'3f84704b-b947-44e9-97ad-a19e38e7987f','d59a9c71-e493-4be4-933d-3e818e55f759',7646326656712466247,NULL);
INSERT INTO receipts VALUES('127220fb-9c70-436b-a3c3-cbad86fc5e39',10,1797747458325,'b13b6fa5-05e7-4d02-a603-f4e0c199448c','1cc52968-e84f-4ed6-a592-3a3529af9663',-2168048741305954140,NULL);
INSERT INTO receipts VALUES('127220fb-9c70-436b-a3c3-cbad86fc5e39',11,1797747458328,'3f84704b-b947-44e9-97ad-a19e38e7987f','e8fa5645-a08a-470f-a656-39fb4d0632f5',5411328574374689380,NULL);
INSERT INTO receipts VALUES('5f6dc45e-2933-47f0-8114-5bbee95d7484',24,1797747458202,'3f84704b-b947-44e9-97ad-a19e38e7987f','3db55388-aae6-429c-9102-4e9dd0633302',-6473213152127750999,NULL);
INSERT INTO receipts VALUES('c46a4803-5a9b-4634-b062-a9f27a4262a3',4,1797747459450,'b13b6fa5-05e7-4d02-a603-f4e0c199448c','b4612537-42b6-4936-8435-e49b4b7df15a',6656469748356953291,NULL);
INSERT INTO receipts VALUES('c46a4803-5a9b-4634-b062-a9f27a4262a3',5,1797747459450,'3f84704b-b947-44e9-97ad-a19e38e7987f','b940418d-9466-4eb0-8b7f-11441f4bcc56',6656469748356953291,NULL);
INSERT INTO receipts VALUES('c46a4803-5a9b-4634-b062-a9f27a4262a3',6,1797747459451,'b13b6fa5-05e7-4d02-a603-f4e0c199448c','b59c6802-8af8-4177-8bac-6bc13b1f1af7',-8933122018508795546,NULL);
INSERT INTO receipts VALUES('c46a4803-5a9b-4634-b062-a9f27a4262a3',7,1797747459458,'b13b6fa5-05e7-4d02-a603-f4e0c199448c','9509c191-6cd7-42f6-a3d6-e72d79114e4f',-2316438459175770724,NULL);
INSERT INTO receipts VALUES('c46a4803-5a9b-4634-b062-a9f27a4262a3',8,1797747459464,'3f84704b-b947-44e9-97ad-a19e38e7987f','85c5875a-9f0c-4b67-be5e-ef118272e4d3',-8566016354726974590,NULL);
INSERT INTO receipts VALUES('c46a4803-5a9b-4634-b062-a9f27a4262a3',9,1797747459470,'b13b6fa5-05e7-4d02-a603-f4e0c199448c','48517bb4-73c4-4920-aad5-220aa774feaf',-5808461821687433214,NULL);
CREATE TABLE grants (
    grant_id         TEXT PRIMARY KEY,
    room_id          TEXT NOT NULL,
    content          TEXT NOT NULL,
    created_at_ms    INTEGER NOT NULL,
    applied_revision INTEGER
) STRICT;
INSERT INTO grants VALUES('order-1','5f6dc45e-2933-47f0-8114-5bbee95d7484','{"coins":900,"gems":7,"items":{"lamp_floor":2}}',1797747458129,3);
INSERT INTO grants VALUES('order-2','5622eed4-5274-4adf-8e67-8b6879c6003e','{"coins":0,"gems":3,"items":{}}',1797747458221,2);
CREATE TABLE secrets (
    name  TEXT PRIMARY KEY,
    value TEXT NOT NULL
) STRICT;
INSERT INTO secrets VALUES('auth_secret','IWmGP7mUNmgyENTKdzCicmUT4FIgko5eYrGr1pk32mp');
INSERT INTO secrets VALUES('admin_token','TTUC5767LPLrdCYJAt5OExaL9CxGl8KqeTY3PbttCFL');
INSERT INTO secrets VALUES('cluster_secret','9mG7g8DhqBZhxeqTCJxgby23XdDczf8lAOTatyADViR');
INSERT INTO secrets VALUES('reconnection_secret','UAK1RG7XVEmb7QE3TrioxIOTrmoCa6rmCWga6lpK2Gw');
CREATE UNIQUE INDEX rooms_one_per_owner ON rooms (owner_user_id, kind) WHERE one_per_owner;
CREATE TRIGGER journal_is_never_updated BEFORE UPDATE ON journal
BEGIN SELECT RAISE(ABORT, 'the journal is append-only'); END;
CREATE TRIGGER journal_is_never_deleted BEFORE DELETE ON journal
BEGIN SELECT RAISE(ABORT, 'the journal is append-only'); END;
CREATE INDEX receipts_by_age ON receipts (at_ms);
CREATE VIEW house_items AS
SELECT room_id,
       key                       AS item_instance_id,
       state ->> 'owner_user_id' AS owner_user_id,
       state ->> 'item_id'       AS item_id,
       state ->> 'grid_x'        AS grid_x,
       state ->> 'grid_y'        AS grid_y,
       state ->> 'rotation'      AS rotation,
       state
FROM entities JOIN rooms USING (room_id)
WHERE kind = 'house' AND collection = 'placed_items.by_item_instance_id';
COMMIT;
