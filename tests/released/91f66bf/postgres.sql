--
-- PostgreSQL database dump
--


-- Dumped from database version 15.18 (Debian 15.18-0+deb12u1)
-- Dumped by pg_dump version 15.18 (Debian 15.18-0+deb12u1)

SET statement_timeout = 0;
SET lock_timeout = 0;
SET idle_in_transaction_session_timeout = 0;
SET client_encoding = 'UTF8';
SET standard_conforming_strings = on;
SELECT pg_catalog.set_config('search_path', '', false);
SET check_function_bodies = false;
SET xmloption = content;
SET client_min_messages = warning;
SET row_security = off;

--
-- Name: refuse_journal_edit(); Type: FUNCTION; Schema: public; Owner: -
--

CREATE FUNCTION public.refuse_journal_edit() RETURNS trigger
    LANGUAGE plpgsql
    AS $$
BEGIN
    RAISE EXCEPTION 'the journal is append-only';
END $$;


SET default_tablespace = '';

SET default_table_access_method = heap;

--
-- Name: _sqlx_migrations; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public._sqlx_migrations (
    version bigint NOT NULL,
    description text NOT NULL,
    installed_on timestamp with time zone DEFAULT now() NOT NULL,
    success boolean NOT NULL,
    checksum bytea NOT NULL,
    execution_time bigint NOT NULL
);


--
-- Name: entities; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public.entities (
    room_id uuid NOT NULL,
    collection text NOT NULL COLLATE pg_catalog."C",
    key text NOT NULL COLLATE pg_catalog."C",
    revision bigint NOT NULL,
    state jsonb NOT NULL
)
WITH (fillfactor='80');


--
-- Name: grants; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public.grants (
    grant_id text NOT NULL,
    room_id uuid NOT NULL,
    content text NOT NULL,
    created_at_ms bigint NOT NULL,
    applied_revision bigint
);


--
-- Name: rooms; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public.rooms (
    room_id uuid NOT NULL,
    kind text NOT NULL,
    owner_user_id uuid NOT NULL,
    one_per_owner boolean NOT NULL,
    created_at_ms bigint NOT NULL,
    epoch bigint DEFAULT 0 NOT NULL,
    last_persisted_revision bigint DEFAULT 0 NOT NULL,
    state_version bigint DEFAULT 0 NOT NULL,
    node_id text
)
WITH (fillfactor='70');


--
-- Name: house_items; Type: VIEW; Schema: public; Owner: -
--

CREATE VIEW public.house_items AS
 SELECT entities.room_id,
    entities.key AS item_instance_id,
    ((entities.state ->> 'owner_user_id'::text))::uuid AS owner_user_id,
    (entities.state ->> 'item_id'::text) AS item_id,
    ((entities.state ->> 'grid_x'::text))::integer AS grid_x,
    ((entities.state ->> 'grid_y'::text))::integer AS grid_y,
    ((entities.state ->> 'rotation'::text))::integer AS rotation,
    entities.state
   FROM (public.entities
     JOIN public.rooms USING (room_id))
  WHERE ((rooms.kind = 'house'::text) AND (entities.collection = 'placed_items.by_item_instance_id'::text));


--
-- Name: journal; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public.journal (
    room_id uuid NOT NULL,
    revision bigint NOT NULL,
    line bigint NOT NULL,
    at_ms bigint NOT NULL,
    user_id uuid,
    reason text NOT NULL,
    asset text NOT NULL,
    delta bigint NOT NULL,
    balance bigint NOT NULL,
    CONSTRAINT journal_balance_check CHECK ((balance >= 0))
);


--
-- Name: nodes; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public.nodes (
    node_id text NOT NULL,
    process_id uuid NOT NULL,
    address text NOT NULL,
    lease interval NOT NULL,
    renewed_at timestamp with time zone NOT NULL,
    unbroken_since timestamp with time zone NOT NULL
);


--
-- Name: live_nodes; Type: VIEW; Schema: public; Owner: -
--

CREATE VIEW public.live_nodes AS
 SELECT holder.node_id,
    holder.process_id,
    holder.address,
    holder.lease,
    holder.renewed_at,
    holder.unbroken_since
   FROM public.nodes holder
  WHERE (NOT (EXISTS ( SELECT
           FROM public.nodes witness
          WHERE ((witness.renewed_at - GREATEST(witness.unbroken_since, holder.renewed_at)) >= holder.lease))));


--
-- Name: receipts; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public.receipts (
    room_id uuid NOT NULL,
    revision bigint NOT NULL,
    at_ms bigint NOT NULL,
    user_id uuid NOT NULL,
    req_id text NOT NULL,
    fingerprint bigint NOT NULL,
    result text
);


--
-- Name: secrets; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public.secrets (
    name text NOT NULL,
    value text NOT NULL
);


--
-- Data for Name: _sqlx_migrations; Type: TABLE DATA; Schema: public; Owner: -
--

COPY public._sqlx_migrations (version, description, installed_on, success, checksum, execution_time) FROM stdin;
1	rooms	2026-12-20 06:17:39.616037+00	t	\\xdece3d5195c2ddc9fbc34fc67462ece80b55357f78681cd6536f2657a593c7f4845855610f4f6fa543c4cc6e1e41d3d7	35526111
\.


--
-- Data for Name: entities; Type: TABLE DATA; Schema: public; Owner: -
--

COPY public.entities (room_id, collection, key, revision, state) FROM stdin;
d382da6a-de83-4696-bdda-e9e58a6e9650	tile_entities.by_tile_id	tile_12_13	1	{"state": {"watered": null, "ready_at_ms": null, "growth_stage": null, "planted_at_ms": null, "hatch_egg_type": null, "hatch_start_ms": null, "planted_item_id": null, "hatch_duration_ms": null}, "grid_x": 12, "grid_y": 13, "tile_id": "tile_12_13", "entity_type": "empty", "updated_at_ms": 1797747459735}
d382da6a-de83-4696-bdda-e9e58a6e9650	tile_entities.by_tile_id	tile_12_14	1	{"state": {"watered": null, "ready_at_ms": null, "growth_stage": null, "planted_at_ms": null, "hatch_egg_type": null, "hatch_start_ms": null, "planted_item_id": null, "hatch_duration_ms": null}, "grid_x": 12, "grid_y": 14, "tile_id": "tile_12_14", "entity_type": "empty", "updated_at_ms": 1797747459735}
d382da6a-de83-4696-bdda-e9e58a6e9650	tile_entities.by_tile_id	tile_12_15	1	{"state": {"watered": null, "ready_at_ms": null, "growth_stage": null, "planted_at_ms": null, "hatch_egg_type": null, "hatch_start_ms": null, "planted_item_id": null, "hatch_duration_ms": null}, "grid_x": 12, "grid_y": 15, "tile_id": "tile_12_15", "entity_type": "empty", "updated_at_ms": 1797747459735}
d382da6a-de83-4696-bdda-e9e58a6e9650	tile_entities.by_tile_id	tile_13_13	1	{"state": {"watered": null, "ready_at_ms": null, "growth_stage": null, "planted_at_ms": null, "hatch_egg_type": null, "hatch_start_ms": null, "planted_item_id": null, "hatch_duration_ms": null}, "grid_x": 13, "grid_y": 13, "tile_id": "tile_13_13", "entity_type": "empty", "updated_at_ms": 1797747459735}
d382da6a-de83-4696-bdda-e9e58a6e9650	tile_entities.by_tile_id	tile_13_14	1	{"state": {"watered": null, "ready_at_ms": null, "growth_stage": null, "planted_at_ms": null, "hatch_egg_type": null, "hatch_start_ms": null, "planted_item_id": null, "hatch_duration_ms": null}, "grid_x": 13, "grid_y": 14, "tile_id": "tile_13_14", "entity_type": "empty", "updated_at_ms": 1797747459735}
d382da6a-de83-4696-bdda-e9e58a6e9650	tile_entities.by_tile_id	tile_13_15	1	{"state": {"watered": null, "ready_at_ms": null, "growth_stage": null, "planted_at_ms": null, "hatch_egg_type": null, "hatch_start_ms": null, "planted_item_id": null, "hatch_duration_ms": null}, "grid_x": 13, "grid_y": 15, "tile_id": "tile_13_15", "entity_type": "empty", "updated_at_ms": 1797747459735}
d382da6a-de83-4696-bdda-e9e58a6e9650	tile_entities.by_tile_id	tile_14_13	1	{"state": {"watered": null, "ready_at_ms": null, "growth_stage": null, "planted_at_ms": null, "hatch_egg_type": null, "hatch_start_ms": null, "planted_item_id": null, "hatch_duration_ms": null}, "grid_x": 14, "grid_y": 13, "tile_id": "tile_14_13", "entity_type": "empty", "updated_at_ms": 1797747459735}
d382da6a-de83-4696-bdda-e9e58a6e9650	tile_entities.by_tile_id	tile_14_14	1	{"state": {"watered": null, "ready_at_ms": null, "growth_stage": null, "planted_at_ms": null, "hatch_egg_type": null, "hatch_start_ms": null, "planted_item_id": null, "hatch_duration_ms": null}, "grid_x": 14, "grid_y": 14, "tile_id": "tile_14_14", "entity_type": "empty", "updated_at_ms": 1797747459735}
d382da6a-de83-4696-bdda-e9e58a6e9650	tile_entities.by_tile_id	tile_14_15	1	{"state": {"watered": null, "ready_at_ms": null, "growth_stage": null, "planted_at_ms": null, "hatch_egg_type": null, "hatch_start_ms": null, "planted_item_id": null, "hatch_duration_ms": null}, "grid_x": 14, "grid_y": 15, "tile_id": "tile_14_15", "entity_type": "empty", "updated_at_ms": 1797747459735}
d382da6a-de83-4696-bdda-e9e58a6e9650	tile_entities.by_tile_id	tile_15_13	1	{"state": {"watered": null, "ready_at_ms": null, "growth_stage": null, "planted_at_ms": null, "hatch_egg_type": null, "hatch_start_ms": null, "planted_item_id": null, "hatch_duration_ms": null}, "grid_x": 15, "grid_y": 13, "tile_id": "tile_15_13", "entity_type": "empty", "updated_at_ms": 1797747459735}
d382da6a-de83-4696-bdda-e9e58a6e9650	tile_entities.by_tile_id	tile_15_14	1	{"state": {"watered": null, "ready_at_ms": null, "growth_stage": null, "planted_at_ms": null, "hatch_egg_type": null, "hatch_start_ms": null, "planted_item_id": null, "hatch_duration_ms": null}, "grid_x": 15, "grid_y": 14, "tile_id": "tile_15_14", "entity_type": "empty", "updated_at_ms": 1797747459735}
d382da6a-de83-4696-bdda-e9e58a6e9650	tile_entities.by_tile_id	tile_15_0	19	{"state": {"watered": null, "ready_at_ms": 1797748359791, "growth_stage": null, "planted_at_ms": null, "hatch_egg_type": "egg_golden", "hatch_start_ms": 1797747459791, "planted_item_id": null, "hatch_duration_ms": 900000}, "grid_x": 15, "grid_y": 0, "tile_id": "tile_15_0", "entity_type": "incubator", "updated_at_ms": 1797747459791}
d382da6a-de83-4696-bdda-e9e58a6e9650	wallet		17	{"gems": 3, "coins": 1010}
d382da6a-de83-4696-bdda-e9e58a6e9650	inventory.by_item_id	lamp_floor	15	{"count": 2, "item_id": "lamp_floor"}
d382da6a-de83-4696-bdda-e9e58a6e9650	tile_entities.by_tile_id	tile_15_15	24	{"state": {"watered": true, "ready_at_ms": 1797750699792, "growth_stage": 0, "planted_at_ms": 1797747459792, "hatch_egg_type": null, "hatch_start_ms": null, "planted_item_id": "seed_moonflower", "hatch_duration_ms": null}, "grid_x": 15, "grid_y": 15, "tile_id": "tile_15_15", "entity_type": "crop", "updated_at_ms": 1797747459803}
d382da6a-de83-4696-bdda-e9e58a6e9650	policy		21	{"visitors": "invited", "guest_profile": "interactive", "guests_may_plant": false, "guests_may_water": true, "guests_may_harvest": false}
d382da6a-de83-4696-bdda-e9e58a6e9650	placed_items.by_item_instance_id	iN2dbClM800B	11	{"grid_x": 2, "grid_y": 8, "item_id": "chair_oak", "category": "furniture", "rotation": 180, "placed_at_ms": 1797747459767, "owner_user_id": "3e7a74ec-01b6-42c6-bf9e-1ab89fb3644a", "updated_at_ms": 1797747459770, "collision_mask": "#", "item_instance_id": "iN2dbClM800B"}
d382da6a-de83-4696-bdda-e9e58a6e9650	placed_items.by_item_instance_id	okJ91xvhqnvK	12	{"grid_x": 3, "grid_y": 4, "item_id": "sofa_corner", "category": "furniture", "rotation": 90, "placed_at_ms": 1797747459771, "owner_user_id": "3e7a74ec-01b6-42c6-bf9e-1ab89fb3644a", "updated_at_ms": 1797747459771, "collision_mask": "###/#..", "item_instance_id": "okJ91xvhqnvK"}
d382da6a-de83-4696-bdda-e9e58a6e9650	placed_items.by_item_instance_id	veagvAGaDoAn	13	{"grid_x": 7, "grid_y": 4, "item_id": "fountain_crystal", "category": "decor", "rotation": 0, "placed_at_ms": 1797747459773, "owner_user_id": "3e7a74ec-01b6-42c6-bf9e-1ab89fb3644a", "updated_at_ms": 1797747459773, "collision_mask": "##/##", "item_instance_id": "veagvAGaDoAn"}
d382da6a-de83-4696-bdda-e9e58a6e9650	pets.by_pet_id	4Va00aqMBXxN	18	{"pet_id": "4Va00aqMBXxN", "species": "fox", "egg_type": "egg_common", "hatched_at_ms": 1797747459789}
d382da6a-de83-4696-bdda-e9e58a6e9650	access.by_user_id	e9cc466a-f9c0-4c25-a459-634beb0f4ef7	21	{"user_id": "e9cc466a-f9c0-4c25-a459-634beb0f4ef7", "standing": "invited"}
d382da6a-de83-4696-bdda-e9e58a6e9650	access.by_user_id	261efeb6-db47-4d4d-a348-d5cdbeb54389	22	{"user_id": "261efeb6-db47-4d4d-a348-d5cdbeb54389", "standing": "banned"}
f066d87f-e1a1-4b36-9b46-94572fe8510a	tile_entities.by_tile_id	tile_12_13	1	{"state": {"watered": null, "ready_at_ms": null, "growth_stage": null, "planted_at_ms": null, "hatch_egg_type": null, "hatch_start_ms": null, "planted_item_id": null, "hatch_duration_ms": null}, "grid_x": 12, "grid_y": 13, "tile_id": "tile_12_13", "entity_type": "empty", "updated_at_ms": 1797747459839}
f066d87f-e1a1-4b36-9b46-94572fe8510a	tile_entities.by_tile_id	tile_12_14	1	{"state": {"watered": null, "ready_at_ms": null, "growth_stage": null, "planted_at_ms": null, "hatch_egg_type": null, "hatch_start_ms": null, "planted_item_id": null, "hatch_duration_ms": null}, "grid_x": 12, "grid_y": 14, "tile_id": "tile_12_14", "entity_type": "empty", "updated_at_ms": 1797747459839}
f066d87f-e1a1-4b36-9b46-94572fe8510a	tile_entities.by_tile_id	tile_12_15	1	{"state": {"watered": null, "ready_at_ms": null, "growth_stage": null, "planted_at_ms": null, "hatch_egg_type": null, "hatch_start_ms": null, "planted_item_id": null, "hatch_duration_ms": null}, "grid_x": 12, "grid_y": 15, "tile_id": "tile_12_15", "entity_type": "empty", "updated_at_ms": 1797747459839}
f066d87f-e1a1-4b36-9b46-94572fe8510a	tile_entities.by_tile_id	tile_13_13	1	{"state": {"watered": null, "ready_at_ms": null, "growth_stage": null, "planted_at_ms": null, "hatch_egg_type": null, "hatch_start_ms": null, "planted_item_id": null, "hatch_duration_ms": null}, "grid_x": 13, "grid_y": 13, "tile_id": "tile_13_13", "entity_type": "empty", "updated_at_ms": 1797747459839}
f066d87f-e1a1-4b36-9b46-94572fe8510a	tile_entities.by_tile_id	tile_13_14	1	{"state": {"watered": null, "ready_at_ms": null, "growth_stage": null, "planted_at_ms": null, "hatch_egg_type": null, "hatch_start_ms": null, "planted_item_id": null, "hatch_duration_ms": null}, "grid_x": 13, "grid_y": 14, "tile_id": "tile_13_14", "entity_type": "empty", "updated_at_ms": 1797747459839}
f066d87f-e1a1-4b36-9b46-94572fe8510a	tile_entities.by_tile_id	tile_13_15	1	{"state": {"watered": null, "ready_at_ms": null, "growth_stage": null, "planted_at_ms": null, "hatch_egg_type": null, "hatch_start_ms": null, "planted_item_id": null, "hatch_duration_ms": null}, "grid_x": 13, "grid_y": 15, "tile_id": "tile_13_15", "entity_type": "empty", "updated_at_ms": 1797747459839}
f066d87f-e1a1-4b36-9b46-94572fe8510a	tile_entities.by_tile_id	tile_14_13	1	{"state": {"watered": null, "ready_at_ms": null, "growth_stage": null, "planted_at_ms": null, "hatch_egg_type": null, "hatch_start_ms": null, "planted_item_id": null, "hatch_duration_ms": null}, "grid_x": 14, "grid_y": 13, "tile_id": "tile_14_13", "entity_type": "empty", "updated_at_ms": 1797747459839}
f066d87f-e1a1-4b36-9b46-94572fe8510a	tile_entities.by_tile_id	tile_14_14	1	{"state": {"watered": null, "ready_at_ms": null, "growth_stage": null, "planted_at_ms": null, "hatch_egg_type": null, "hatch_start_ms": null, "planted_item_id": null, "hatch_duration_ms": null}, "grid_x": 14, "grid_y": 14, "tile_id": "tile_14_14", "entity_type": "empty", "updated_at_ms": 1797747459839}
f066d87f-e1a1-4b36-9b46-94572fe8510a	tile_entities.by_tile_id	tile_14_15	1	{"state": {"watered": null, "ready_at_ms": null, "growth_stage": null, "planted_at_ms": null, "hatch_egg_type": null, "hatch_start_ms": null, "planted_item_id": null, "hatch_duration_ms": null}, "grid_x": 14, "grid_y": 15, "tile_id": "tile_14_15", "entity_type": "empty", "updated_at_ms": 1797747459839}
f066d87f-e1a1-4b36-9b46-94572fe8510a	tile_entities.by_tile_id	tile_15_0	1	{"state": {"watered": null, "ready_at_ms": null, "growth_stage": null, "planted_at_ms": null, "hatch_egg_type": null, "hatch_start_ms": null, "planted_item_id": null, "hatch_duration_ms": null}, "grid_x": 15, "grid_y": 0, "tile_id": "tile_15_0", "entity_type": "incubator", "updated_at_ms": 1797747459839}
f066d87f-e1a1-4b36-9b46-94572fe8510a	tile_entities.by_tile_id	tile_15_13	1	{"state": {"watered": null, "ready_at_ms": null, "growth_stage": null, "planted_at_ms": null, "hatch_egg_type": null, "hatch_start_ms": null, "planted_item_id": null, "hatch_duration_ms": null}, "grid_x": 15, "grid_y": 13, "tile_id": "tile_15_13", "entity_type": "empty", "updated_at_ms": 1797747459839}
f066d87f-e1a1-4b36-9b46-94572fe8510a	tile_entities.by_tile_id	tile_15_14	1	{"state": {"watered": null, "ready_at_ms": null, "growth_stage": null, "planted_at_ms": null, "hatch_egg_type": null, "hatch_start_ms": null, "planted_item_id": null, "hatch_duration_ms": null}, "grid_x": 15, "grid_y": 14, "tile_id": "tile_15_14", "entity_type": "empty", "updated_at_ms": 1797747459839}
f066d87f-e1a1-4b36-9b46-94572fe8510a	tile_entities.by_tile_id	tile_15_15	1	{"state": {"watered": null, "ready_at_ms": null, "growth_stage": null, "planted_at_ms": null, "hatch_egg_type": null, "hatch_start_ms": null, "planted_item_id": null, "hatch_duration_ms": null}, "grid_x": 15, "grid_y": 15, "tile_id": "tile_15_15", "entity_type": "empty", "updated_at_ms": 1797747459839}
f066d87f-e1a1-4b36-9b46-94572fe8510a	policy		1	{"visitors": "anyone", "guest_profile": "read_only", "guests_may_plant": false, "guests_may_water": false, "guests_may_harvest": false}
f066d87f-e1a1-4b36-9b46-94572fe8510a	wallet		4	{"gems": 13, "coins": 420}
f066d87f-e1a1-4b36-9b46-94572fe8510a	inventory.by_item_id	rug_woven	4	{"count": 2, "item_id": "rug_woven"}
4b02fddf-35d4-4f4b-aebd-ebe92bdab030	control		1	{"ad_sync_mode": "pause_all", "control_mode": "operators", "controller_id": "3e7a74ec-01b6-42c6-bf9e-1ab89fb3644a"}
4b02fddf-35d4-4f4b-aebd-ebe92bdab030	ads		1	{"ad_break": false}
4b02fddf-35d4-4f4b-aebd-ebe92bdab030	queue.by_entry_id	Zb0l320Tapsu	3	{"url": "https://films.example/14.webm", "title": "L'été \\"雪\\" \\\\ 🎬", "status": "current", "added_by": "3e7a74ec-01b6-42c6-bf9e-1ab89fb3644a", "entry_id": "Zb0l320Tapsu", "position": 0, "duration_ms": 7200000, "thumbnail_url": "https://films.example/1.png"}
4b02fddf-35d4-4f4b-aebd-ebe92bdab030	operators.by_user_id	e9cc466a-f9c0-4c25-a459-634beb0f4ef7	5	{"user_id": "e9cc466a-f9c0-4c25-a459-634beb0f4ef7"}
4b02fddf-35d4-4f4b-aebd-ebe92bdab030	bans.by_user_id	261efeb6-db47-4d4d-a348-d5cdbeb54389	6	{"user_id": "261efeb6-db47-4d4d-a348-d5cdbeb54389"}
4b02fddf-35d4-4f4b-aebd-ebe92bdab030	queue.by_entry_id	JcUsW8SwaBON	9	{"url": "https://films.example/6.webm", "title": "Second", "status": "queued", "added_by": "3e7a74ec-01b6-42c6-bf9e-1ab89fb3644a", "entry_id": "JcUsW8SwaBON", "position": 2, "duration_ms": null, "thumbnail_url": null}
4b02fddf-35d4-4f4b-aebd-ebe92bdab030	queue.by_entry_id	hkBHv8Ggl2GK	9	{"url": "https://films.example/5.webm", "title": "Third", "status": "queued", "added_by": "e9cc466a-f9c0-4c25-a459-634beb0f4ef7", "entry_id": "hkBHv8Ggl2GK", "position": 1, "duration_ms": null, "thumbnail_url": null}
4b02fddf-35d4-4f4b-aebd-ebe92bdab030	playback		10	{"state": "playing", "entry_id": "Zb0l320Tapsu", "duration_ms": 7200000, "paused_for_ad": null, "updated_at_ms": 1797747459891, "playing_since_ms": 1797747398891, "paused_progress_ms": null}
b9fc7c28-c8b2-410b-85fb-16b3d4f4f17c	control		1	{"ad_sync_mode": "pause_all", "control_mode": "operators", "controller_id": "3e7a74ec-01b6-42c6-bf9e-1ab89fb3644a"}
b9fc7c28-c8b2-410b-85fb-16b3d4f4f17c	queue.by_entry_id	x5XVi6uDIbvO	3	{"url": "https://films.example/14.webm", "title": "L'été \\"雪\\" \\\\ 🎬", "status": "current", "added_by": "3e7a74ec-01b6-42c6-bf9e-1ab89fb3644a", "entry_id": "x5XVi6uDIbvO", "position": 0, "duration_ms": 7200000, "thumbnail_url": "https://films.example/1.png"}
70fb299b-6f29-49fd-9dab-bf780af0cb7e	seats.by_user_id	3e7a74ec-01b6-42c6-bf9e-1ab89fb3644a	9	{"played": 37, "tricks": 0, "user_id": "3e7a74ec-01b6-42c6-bf9e-1ab89fb3644a"}
b9fc7c28-c8b2-410b-85fb-16b3d4f4f17c	operators.by_user_id	e9cc466a-f9c0-4c25-a459-634beb0f4ef7	5	{"user_id": "e9cc466a-f9c0-4c25-a459-634beb0f4ef7"}
b9fc7c28-c8b2-410b-85fb-16b3d4f4f17c	bans.by_user_id	261efeb6-db47-4d4d-a348-d5cdbeb54389	6	{"user_id": "261efeb6-db47-4d4d-a348-d5cdbeb54389"}
b9fc7c28-c8b2-410b-85fb-16b3d4f4f17c	queue.by_entry_id	Q01aAAFM7fsA	9	{"url": "https://films.example/5.webm", "title": "Third", "status": "queued", "added_by": "e9cc466a-f9c0-4c25-a459-634beb0f4ef7", "entry_id": "Q01aAAFM7fsA", "position": 1, "duration_ms": null, "thumbnail_url": null}
b9fc7c28-c8b2-410b-85fb-16b3d4f4f17c	queue.by_entry_id	ipnEROF4icQF	9	{"url": "https://films.example/6.webm", "title": "Second", "status": "queued", "added_by": "3e7a74ec-01b6-42c6-bf9e-1ab89fb3644a", "entry_id": "ipnEROF4icQF", "position": 2, "duration_ms": null, "thumbnail_url": null}
70fb299b-6f29-49fd-9dab-bf780af0cb7e	hands.by_user_id	3e7a74ec-01b6-42c6-bf9e-1ab89fb3644a	9	{"cards": [32], "holder": "3e7a74ec-01b6-42c6-bf9e-1ab89fb3644a"}
b9fc7c28-c8b2-410b-85fb-16b3d4f4f17c	playback		13	{"state": "paused", "entry_id": "x5XVi6uDIbvO", "duration_ms": 7200000, "paused_for_ad": true, "updated_at_ms": 1797747460918, "playing_since_ms": null, "paused_progress_ms": 62003}
b9fc7c28-c8b2-410b-85fb-16b3d4f4f17c	ads		13	{"ad_break": true}
b9fc7c28-c8b2-410b-85fb-16b3d4f4f17c	ad_reports.by_user_id	e9cc466a-f9c0-4c25-a459-634beb0f4ef7	12	{"active": true, "counted": true, "user_id": "e9cc466a-f9c0-4c25-a459-634beb0f4ef7", "since_ms": 1797747459916, "last_active_ms": 1797747459916}
70fb299b-6f29-49fd-9dab-bf780af0cb7e	seats.by_user_id	e9cc466a-f9c0-4c25-a459-634beb0f4ef7	8	{"played": null, "tricks": 1, "user_id": "e9cc466a-f9c0-4c25-a459-634beb0f4ef7"}
70fb299b-6f29-49fd-9dab-bf780af0cb7e	hands.by_user_id	e9cc466a-f9c0-4c25-a459-634beb0f4ef7	8	{"cards": [3, 31], "holder": "e9cc466a-f9c0-4c25-a459-634beb0f4ef7"}
70fb299b-6f29-49fd-9dab-bf780af0cb7e	game		9	{"turn": {"user_id": "e9cc466a-f9c0-4c25-a459-634beb0f4ef7", "ends_at_ms": 1797747491064}, "order": ["3e7a74ec-01b6-42c6-bf9e-1ab89fb3644a", "e9cc466a-f9c0-4c25-a459-634beb0f4ef7"], "phase": "playing", "winner": null}
\.


--
-- Data for Name: grants; Type: TABLE DATA; Schema: public; Owner: -
--

COPY public.grants (grant_id, room_id, content, created_at_ms, applied_revision) FROM stdin;
order-1	d382da6a-de83-4696-bdda-e9e58a6e9650	{"coins":900,"gems":7,"items":{"lamp_floor":2}}	1797747459740	3
order-2	f066d87f-e1a1-4b36-9b46-94572fe8510a	{"coins":0,"gems":3,"items":{}}	1797747459837	2
\.


--
-- Data for Name: journal; Type: TABLE DATA; Schema: public; Owner: -
--

COPY public.journal (room_id, revision, line, at_ms, user_id, reason, asset, delta, balance) FROM stdin;
d382da6a-de83-4696-bdda-e9e58a6e9650	1	0	1797747459735	\N	CREATE	coins	500	500
d382da6a-de83-4696-bdda-e9e58a6e9650	1	1	1797747459735	\N	CREATE	gems	10	10
d382da6a-de83-4696-bdda-e9e58a6e9650	3	0	1797747459742	\N	GRANT order-1	coins	900	1400
d382da6a-de83-4696-bdda-e9e58a6e9650	3	1	1797747459742	\N	GRANT order-1	gems	7	17
d382da6a-de83-4696-bdda-e9e58a6e9650	3	2	1797747459742	\N	GRANT order-1	item:lamp_floor	2	2
d382da6a-de83-4696-bdda-e9e58a6e9650	4	0	1797747459753	3e7a74ec-01b6-42c6-bf9e-1ab89fb3644a	PURCHASE	coins	-20	1380
d382da6a-de83-4696-bdda-e9e58a6e9650	4	1	1797747459753	3e7a74ec-01b6-42c6-bf9e-1ab89fb3644a	PURCHASE	item:chair_oak	1	1
d382da6a-de83-4696-bdda-e9e58a6e9650	5	0	1797747459756	3e7a74ec-01b6-42c6-bf9e-1ab89fb3644a	PURCHASE	coins	-120	1260
d382da6a-de83-4696-bdda-e9e58a6e9650	5	1	1797747459756	3e7a74ec-01b6-42c6-bf9e-1ab89fb3644a	PURCHASE	item:sofa_corner	1	1
d382da6a-de83-4696-bdda-e9e58a6e9650	6	0	1797747459759	3e7a74ec-01b6-42c6-bf9e-1ab89fb3644a	PURCHASE	gems	-5	12
d382da6a-de83-4696-bdda-e9e58a6e9650	6	1	1797747459759	3e7a74ec-01b6-42c6-bf9e-1ab89fb3644a	PURCHASE	item:fountain_crystal	1	1
d382da6a-de83-4696-bdda-e9e58a6e9650	7	0	1797747459762	3e7a74ec-01b6-42c6-bf9e-1ab89fb3644a	PURCHASE	coins	-150	1110
d382da6a-de83-4696-bdda-e9e58a6e9650	7	1	1797747459762	3e7a74ec-01b6-42c6-bf9e-1ab89fb3644a	PURCHASE	item:seed_moonflower	1	1
d382da6a-de83-4696-bdda-e9e58a6e9650	8	0	1797747459763	3e7a74ec-01b6-42c6-bf9e-1ab89fb3644a	PURCHASE	gems	-6	6
d382da6a-de83-4696-bdda-e9e58a6e9650	8	1	1797747459763	3e7a74ec-01b6-42c6-bf9e-1ab89fb3644a	PURCHASE	item:egg_golden	1	1
d382da6a-de83-4696-bdda-e9e58a6e9650	9	0	1797747459765	3e7a74ec-01b6-42c6-bf9e-1ab89fb3644a	PURCHASE	coins	-100	1010
d382da6a-de83-4696-bdda-e9e58a6e9650	9	1	1797747459765	3e7a74ec-01b6-42c6-bf9e-1ab89fb3644a	PURCHASE	item:egg_common	1	1
d382da6a-de83-4696-bdda-e9e58a6e9650	10	0	1797747459767	3e7a74ec-01b6-42c6-bf9e-1ab89fb3644a	PLACE_ITEM	item:chair_oak	-1	0
d382da6a-de83-4696-bdda-e9e58a6e9650	12	0	1797747459771	3e7a74ec-01b6-42c6-bf9e-1ab89fb3644a	PLACE_ITEM	item:sofa_corner	-1	0
d382da6a-de83-4696-bdda-e9e58a6e9650	13	0	1797747459773	3e7a74ec-01b6-42c6-bf9e-1ab89fb3644a	PLACE_ITEM	item:fountain_crystal	-1	0
d382da6a-de83-4696-bdda-e9e58a6e9650	14	0	1797747459775	3e7a74ec-01b6-42c6-bf9e-1ab89fb3644a	PLACE_ITEM	item:lamp_floor	-1	1
d382da6a-de83-4696-bdda-e9e58a6e9650	15	0	1797747459777	3e7a74ec-01b6-42c6-bf9e-1ab89fb3644a	REMOVE_ITEM	item:lamp_floor	1	2
d382da6a-de83-4696-bdda-e9e58a6e9650	16	0	1797747459786	3e7a74ec-01b6-42c6-bf9e-1ab89fb3644a	START_HATCH	item:egg_common	-1	0
d382da6a-de83-4696-bdda-e9e58a6e9650	17	0	1797747459787	3e7a74ec-01b6-42c6-bf9e-1ab89fb3644a	SPEEDUP_HATCH	gems	-3	3
d382da6a-de83-4696-bdda-e9e58a6e9650	19	0	1797747459791	3e7a74ec-01b6-42c6-bf9e-1ab89fb3644a	START_HATCH	item:egg_golden	-1	0
d382da6a-de83-4696-bdda-e9e58a6e9650	20	0	1797747459792	3e7a74ec-01b6-42c6-bf9e-1ab89fb3644a	PLANT_SEED	item:seed_moonflower	-1	0
f066d87f-e1a1-4b36-9b46-94572fe8510a	1	0	1797747459839	\N	CREATE	coins	500	500
f066d87f-e1a1-4b36-9b46-94572fe8510a	1	1	1797747459839	\N	CREATE	gems	10	10
f066d87f-e1a1-4b36-9b46-94572fe8510a	2	0	1797747459839	\N	GRANT order-2	gems	3	13
f066d87f-e1a1-4b36-9b46-94572fe8510a	4	0	1797747459855	9d67af6a-1d95-5771-bea8-163e1fcea3f0	PURCHASE	coins	-80	420
f066d87f-e1a1-4b36-9b46-94572fe8510a	4	1	1797747459855	9d67af6a-1d95-5771-bea8-163e1fcea3f0	PURCHASE	item:rug_woven	2	2
\.


--
-- Data for Name: nodes; Type: TABLE DATA; Schema: public; Owner: -
--

COPY public.nodes (node_id, process_id, address, lease, renewed_at, unbroken_since) FROM stdin;
\.


--
-- Data for Name: receipts; Type: TABLE DATA; Schema: public; Owner: -
--

COPY public.receipts (room_id, revision, at_ms, user_id, req_id, fingerprint, result) FROM stdin;
d382da6a-de83-4696-bdda-e9e58a6e9650	3	1797747459742	ffffffff-ffff-ffff-ffff-ffffffffffff	order-1	0	\N
d382da6a-de83-4696-bdda-e9e58a6e9650	4	1797747459753	3e7a74ec-01b6-42c6-bf9e-1ab89fb3644a	70cd6b65-a675-42fa-9d89-fa1ac2d00020	-6689868357904982625	\N
d382da6a-de83-4696-bdda-e9e58a6e9650	5	1797747459756	3e7a74ec-01b6-42c6-bf9e-1ab89fb3644a	ef08e3a4-bf38-454a-b72c-b5b2c0030b3f	6747330885309026698	\N
d382da6a-de83-4696-bdda-e9e58a6e9650	6	1797747459759	3e7a74ec-01b6-42c6-bf9e-1ab89fb3644a	75b1d164-39ec-4ee4-8fe3-c8dd036e1211	-7194667891424657099	\N
d382da6a-de83-4696-bdda-e9e58a6e9650	7	1797747459762	3e7a74ec-01b6-42c6-bf9e-1ab89fb3644a	452482d2-3ada-48d9-849b-e1f87a063c20	457822593627837514	\N
d382da6a-de83-4696-bdda-e9e58a6e9650	8	1797747459763	3e7a74ec-01b6-42c6-bf9e-1ab89fb3644a	88e2a921-ed7a-45f9-b272-44304ab26fce	-2142094712939364816	\N
d382da6a-de83-4696-bdda-e9e58a6e9650	9	1797747459765	3e7a74ec-01b6-42c6-bf9e-1ab89fb3644a	f141b269-e839-4d72-830e-7fa8bee50ed0	-9104734771707669199	\N
d382da6a-de83-4696-bdda-e9e58a6e9650	10	1797747459767	3e7a74ec-01b6-42c6-bf9e-1ab89fb3644a	4a71b24a-937b-4e35-b273-d019d6b19eae	-2827810967303718234	{"item_instance_id":"iN2dbClM800B"}
d382da6a-de83-4696-bdda-e9e58a6e9650	11	1797747459770	3e7a74ec-01b6-42c6-bf9e-1ab89fb3644a	fedaffb0-6f0a-4cfe-b7bf-8e343c835edf	-6464937907530540390	\N
d382da6a-de83-4696-bdda-e9e58a6e9650	12	1797747459771	3e7a74ec-01b6-42c6-bf9e-1ab89fb3644a	4d847c10-b3cb-40e0-85f0-8f9581c71a33	-6970458316018660657	{"item_instance_id":"okJ91xvhqnvK"}
d382da6a-de83-4696-bdda-e9e58a6e9650	13	1797747459773	3e7a74ec-01b6-42c6-bf9e-1ab89fb3644a	af340151-e344-4f50-90d7-1bb04dadd7da	-2186973887552874402	{"item_instance_id":"veagvAGaDoAn"}
d382da6a-de83-4696-bdda-e9e58a6e9650	14	1797747459775	3e7a74ec-01b6-42c6-bf9e-1ab89fb3644a	abe10150-46b7-476d-9ffe-46f7eaf6b35a	6967666781851708819	{"item_instance_id":"gVyIMCNL6TU5"}
d382da6a-de83-4696-bdda-e9e58a6e9650	15	1797747459777	3e7a74ec-01b6-42c6-bf9e-1ab89fb3644a	8436c018-d2e5-4403-b0f2-41231d51d26d	-1973204623928268956	\N
d382da6a-de83-4696-bdda-e9e58a6e9650	16	1797747459786	3e7a74ec-01b6-42c6-bf9e-1ab89fb3644a	f9636d4d-4e76-4be9-9043-a08614a0693b	8381441081274355554	\N
d382da6a-de83-4696-bdda-e9e58a6e9650	17	1797747459787	3e7a74ec-01b6-42c6-bf9e-1ab89fb3644a	77f48c23-ffc4-456d-8d10-6ef0a3245c98	-5712206850256983497	\N
d382da6a-de83-4696-bdda-e9e58a6e9650	18	1797747459789	3e7a74ec-01b6-42c6-bf9e-1ab89fb3644a	da90cb5f-44c4-4b34-b797-11a32db75437	7817280047150660732	{"pet_id":"4Va00aqMBXxN","species":"fox"}
d382da6a-de83-4696-bdda-e9e58a6e9650	19	1797747459791	3e7a74ec-01b6-42c6-bf9e-1ab89fb3644a	dcf41117-05c3-4a4f-8559-6dcc26042c85	-3314386802288994879	\N
d382da6a-de83-4696-bdda-e9e58a6e9650	20	1797747459792	3e7a74ec-01b6-42c6-bf9e-1ab89fb3644a	8b7633d6-aed4-4592-bfc9-3cb3d701ab8b	-8334556278076655418	\N
d382da6a-de83-4696-bdda-e9e58a6e9650	21	1797747459793	3e7a74ec-01b6-42c6-bf9e-1ab89fb3644a	1d9be8cd-8ff2-4fec-8374-372d0454c3c6	-1386249269703518017	\N
d382da6a-de83-4696-bdda-e9e58a6e9650	22	1797747459797	3e7a74ec-01b6-42c6-bf9e-1ab89fb3644a	df2e57b2-e918-43b2-a390-c60dfd56332e	5276442837556688552	\N
f066d87f-e1a1-4b36-9b46-94572fe8510a	2	1797747459839	ffffffff-ffff-ffff-ffff-ffffffffffff	order-2	0	\N
f066d87f-e1a1-4b36-9b46-94572fe8510a	4	1797747459855	9d67af6a-1d95-5771-bea8-163e1fcea3f0	1b054069-ad55-45f3-bef2-ed2a7e864988	8236355859639579378	\N
4b02fddf-35d4-4f4b-aebd-ebe92bdab030	3	1797747459876	3e7a74ec-01b6-42c6-bf9e-1ab89fb3644a	d5e110a5-65f1-42d2-b9f0-2c651a3490c1	5797504468466992457	{"entry_id":"Zb0l320Tapsu"}
4b02fddf-35d4-4f4b-aebd-ebe92bdab030	4	1797747459878	3e7a74ec-01b6-42c6-bf9e-1ab89fb3644a	60bc0ec5-3bf6-4d32-a894-f1a6f1592d15	5092307209177995024	{"entry_id":"JcUsW8SwaBON"}
4b02fddf-35d4-4f4b-aebd-ebe92bdab030	5	1797747459880	3e7a74ec-01b6-42c6-bf9e-1ab89fb3644a	4b3b3061-8b32-44e0-91c7-abd62f4b7bf2	-6299901268125761439	\N
4b02fddf-35d4-4f4b-aebd-ebe92bdab030	6	1797747459882	3e7a74ec-01b6-42c6-bf9e-1ab89fb3644a	04ef8638-edec-47cc-935e-fd932906dbc4	5276442837556688552	\N
4b02fddf-35d4-4f4b-aebd-ebe92bdab030	8	1797747459886	e9cc466a-f9c0-4c25-a459-634beb0f4ef7	a046ed8a-9166-426f-9cd1-6b929539827c	7890291257174927066	{"entry_id":"hkBHv8Ggl2GK"}
4b02fddf-35d4-4f4b-aebd-ebe92bdab030	9	1797747459889	e9cc466a-f9c0-4c25-a459-634beb0f4ef7	ba8170fe-9162-4362-9f26-87956f4bd87d	-6868155267831298487	\N
4b02fddf-35d4-4f4b-aebd-ebe92bdab030	10	1797747459891	3e7a74ec-01b6-42c6-bf9e-1ab89fb3644a	11b207f3-fac7-4a07-8fb5-82d8fcf80a90	-2168048741305954140	\N
b9fc7c28-c8b2-410b-85fb-16b3d4f4f17c	3	1797747459901	3e7a74ec-01b6-42c6-bf9e-1ab89fb3644a	94e9e5fa-fec7-467f-b614-faf2e0734318	5797504468466992457	{"entry_id":"x5XVi6uDIbvO"}
b9fc7c28-c8b2-410b-85fb-16b3d4f4f17c	4	1797747459903	3e7a74ec-01b6-42c6-bf9e-1ab89fb3644a	d8bb0d7e-57ae-4ec1-b2f3-da48f65041fa	5092307209177995024	{"entry_id":"ipnEROF4icQF"}
b9fc7c28-c8b2-410b-85fb-16b3d4f4f17c	5	1797747459905	3e7a74ec-01b6-42c6-bf9e-1ab89fb3644a	290a55c1-e77b-4de6-b471-5d322934c1ac	-6299901268125761439	\N
b9fc7c28-c8b2-410b-85fb-16b3d4f4f17c	6	1797747459906	3e7a74ec-01b6-42c6-bf9e-1ab89fb3644a	3b950fa4-43c1-4aea-acaf-ffcf0a9d701c	5276442837556688552	\N
b9fc7c28-c8b2-410b-85fb-16b3d4f4f17c	8	1797747459911	e9cc466a-f9c0-4c25-a459-634beb0f4ef7	5f61fa20-bd20-4849-9335-656319286893	7890291257174927066	{"entry_id":"Q01aAAFM7fsA"}
b9fc7c28-c8b2-410b-85fb-16b3d4f4f17c	9	1797747459913	e9cc466a-f9c0-4c25-a459-634beb0f4ef7	d28450d7-517c-4062-86b0-f00aa3d7ca39	-632774466792079612	\N
b9fc7c28-c8b2-410b-85fb-16b3d4f4f17c	10	1797747459915	3e7a74ec-01b6-42c6-bf9e-1ab89fb3644a	8443a64d-82c9-4c4c-b6f8-a29b39f7f342	-2168048741305954140	\N
b9fc7c28-c8b2-410b-85fb-16b3d4f4f17c	11	1797747459916	e9cc466a-f9c0-4c25-a459-634beb0f4ef7	de15b60b-097d-4469-946f-5713d9441e82	5411328574374689380	\N
d382da6a-de83-4696-bdda-e9e58a6e9650	24	1797747459803	e9cc466a-f9c0-4c25-a459-634beb0f4ef7	aa3ff9ff-5f08-48b5-a27a-137c20786c93	-6473213152127750999	\N
70fb299b-6f29-49fd-9dab-bf780af0cb7e	4	1797747461035	3e7a74ec-01b6-42c6-bf9e-1ab89fb3644a	cfe0d074-ea6b-42fd-8a9a-723e0e6a93a1	6656469748356953291	\N
70fb299b-6f29-49fd-9dab-bf780af0cb7e	5	1797747461036	e9cc466a-f9c0-4c25-a459-634beb0f4ef7	47c08a33-5251-4109-96b7-60a7eda08081	6656469748356953291	\N
70fb299b-6f29-49fd-9dab-bf780af0cb7e	6	1797747461037	3e7a74ec-01b6-42c6-bf9e-1ab89fb3644a	8d9c1e8d-d2f1-4e0f-9f9f-120a6bb34424	-8933122018508795546	\N
70fb299b-6f29-49fd-9dab-bf780af0cb7e	7	1797747461051	3e7a74ec-01b6-42c6-bf9e-1ab89fb3644a	40f74c1d-a5e1-48be-a32c-8365d05de8eb	-3376626511500312876	\N
70fb299b-6f29-49fd-9dab-bf780af0cb7e	8	1797747461058	e9cc466a-f9c0-4c25-a459-634beb0f4ef7	627e4ec4-01d7-4d3a-9e49-b6f93b94c6b8	-4061174471600607614	\N
70fb299b-6f29-49fd-9dab-bf780af0cb7e	9	1797747461064	3e7a74ec-01b6-42c6-bf9e-1ab89fb3644a	4897fdbd-c137-4a16-bf19-91f47aaa423e	25461666846338202	\N
\.


--
-- Data for Name: rooms; Type: TABLE DATA; Schema: public; Owner: -
--

COPY public.rooms (room_id, kind, owner_user_id, one_per_owner, created_at_ms, epoch, last_persisted_revision, state_version, node_id) FROM stdin;
70fb299b-6f29-49fd-9dab-bf780af0cb7e	cards	3e7a74ec-01b6-42c6-bf9e-1ab89fb3644a	f	1797747461017	1	9	1	released
f066d87f-e1a1-4b36-9b46-94572fe8510a	house	9d67af6a-1d95-5771-bea8-163e1fcea3f0	t	1797747459836	1	4	1	released
4b02fddf-35d4-4f4b-aebd-ebe92bdab030	watch	3e7a74ec-01b6-42c6-bf9e-1ab89fb3644a	f	1797747459868	1	10	1	released
b9fc7c28-c8b2-410b-85fb-16b3d4f4f17c	watch	3e7a74ec-01b6-42c6-bf9e-1ab89fb3644a	f	1797747459893	1	13	1	released
d382da6a-de83-4696-bdda-e9e58a6e9650	house	3e7a74ec-01b6-42c6-bf9e-1ab89fb3644a	t	1797747459725	1	24	1	released
\.


--
-- Data for Name: secrets; Type: TABLE DATA; Schema: public; Owner: -
--

COPY public.secrets (name, value) FROM stdin;
auth_secret	q9TBe185wlpUfxE8zPCE42f6zhC7P3phUl720BqVGwd
admin_token	DqREKz9XKnbWOPqptLK4yow1lXrZbmhTHmktqrYH5Y6
cluster_secret	evnHHpiQOoGtbtI0SCIvvvbFflfwFpe3L5ZMwWxH9DR
reconnection_secret	fXjqDErC5nNXWeeLyBBTufbXWMpqPeKidbcUNIx6mrW
\.


--
-- Name: _sqlx_migrations _sqlx_migrations_pkey; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public._sqlx_migrations
    ADD CONSTRAINT _sqlx_migrations_pkey PRIMARY KEY (version);


--
-- Name: entities entities_pkey; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.entities
    ADD CONSTRAINT entities_pkey PRIMARY KEY (room_id, collection, key);


--
-- Name: grants grants_pkey; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.grants
    ADD CONSTRAINT grants_pkey PRIMARY KEY (grant_id);


--
-- Name: journal journal_pkey; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.journal
    ADD CONSTRAINT journal_pkey PRIMARY KEY (room_id, revision, line);


--
-- Name: nodes nodes_pkey; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.nodes
    ADD CONSTRAINT nodes_pkey PRIMARY KEY (node_id);


--
-- Name: receipts receipts_pkey; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.receipts
    ADD CONSTRAINT receipts_pkey PRIMARY KEY (room_id, revision);


--
-- Name: rooms rooms_pkey; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.rooms
    ADD CONSTRAINT rooms_pkey PRIMARY KEY (room_id);


--
-- Name: secrets secrets_pkey; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.secrets
    ADD CONSTRAINT secrets_pkey PRIMARY KEY (name);


--
-- Name: receipts_by_age; Type: INDEX; Schema: public; Owner: -
--

CREATE INDEX receipts_by_age ON public.receipts USING btree (at_ms);


--
-- Name: rooms_one_per_owner; Type: INDEX; Schema: public; Owner: -
--

CREATE UNIQUE INDEX rooms_one_per_owner ON public.rooms USING btree (owner_user_id, kind) WHERE one_per_owner;


--
-- Name: journal journal_is_append_only; Type: TRIGGER; Schema: public; Owner: -
--

CREATE TRIGGER journal_is_append_only BEFORE DELETE OR UPDATE OR TRUNCATE ON public.journal FOR EACH STATEMENT EXECUTE FUNCTION public.refuse_journal_edit();


--
-- PostgreSQL database dump complete
--


