-- Follows save.sql in its transaction, for the rooms that it saved.
WITH sent AS (
    INSERT INTO outbox (
        at_ms, swept_ms, sender_id, sender_kind, sender_owner_id,
        room_id, to_kind, to_owner_id, to_name, name, body
    )
    SELECT at_ms, at_ms, sender_id, sender.kind, sender.owner_user_id,
           coalesce(to_room_id, (
               SELECT room_id FROM rooms
               WHERE owner_user_id = to_owner_id AND kind = to_kind AND one_per_owner
           )),
           to_kind, to_owner_id, to_name, name, body
    FROM unnest($1::uuid[], $2::bigint[], $3::uuid[], $4::text[], $5::uuid[], $6::text[], $7::text[], $8::text[])
        WITH ORDINALITY AS sent (sender_id, at_ms, to_room_id, to_kind, to_owner_id, to_name, name, body, place)
    JOIN rooms sender ON sender.room_id = sender_id
    ORDER BY place
), settled AS (
    -- Without a time the message is done with. With a refusal it turns back.
    SELECT * FROM unnest($9::uuid[], $10::bigint[], $11::text[], $12::bigint[])
        AS settled (room_id, position, refusal, not_before_ms)
), taken AS (
    DELETE FROM outbox USING settled
    WHERE (outbox.position, outbox.room_id) = (settled.position, settled.room_id)
      AND settled.not_before_ms IS NULL
), kept AS (
    UPDATE outbox SET
        room_id = sender_id,
        refusal = coalesce(settled.refusal, outbox.refusal),
        not_before_ms = settled.not_before_ms
    FROM settled
    WHERE (outbox.position, outbox.room_id) = (settled.position, settled.room_id)
      AND settled.not_before_ms IS NOT NULL
), working AS (
    INSERT INTO working_rooms (room_id) SELECT unnest($13::uuid[]) ON CONFLICT DO NOTHING
)
DELETE FROM working_rooms WHERE room_id = ANY ($14)
