"""Makes gRPC calls with grpcio for the tests: one order on each line of stdin, and events on stdout.

It learns the services by reflection, from the first server that it is given.
"""

import base64
import json
import os
import sys
import threading

import grpc
from google.protobuf import descriptor_pool, json_format, message_factory
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import ProtoReflectionDescriptorDatabase

# Without the last two, grpcio would read megabytes ahead for a reader that has paused.
OPTIONS = [
    ("grpc.enable_http_proxy", 0),
    ("grpc.use_local_subchannel_pool", 1),
    ("grpc.http2.bdp_probe", 0),
    ("grpc.http2.lookahead_bytes", 65536),
]

printing = threading.Lock()
channels, calls, resumed, methods = {}, {}, {}, {}


def tell(**event):
    with printing:
        print(json.dumps(event), flush=True)


def learn(channel):
    database = ProtoReflectionDescriptorDatabase(channel)
    pool = descriptor_pool.DescriptorPool(database)
    for service in map(pool.FindServiceByName, database.get_services()):
        methods.update({f"{service.full_name}/{method.name}": method for method in service.methods})


def plain(value):
    """Like MessageToDict, but with every field, and 64-bit integers as numbers."""
    if isinstance(value, bytes):
        return base64.b64encode(value).decode()
    if isinstance(value, (str, int, float)):
        return value
    if not hasattr(value, "DESCRIPTOR"):
        return {key: plain(value[key]) for key in value} if hasattr(value, "keys") else list(map(plain, value))
    if value.DESCRIPTOR.full_name.startswith("google.protobuf."):
        return json_format.MessageToDict(value)
    given = [field for field in value.DESCRIPTOR.fields if not field.has_presence or value.HasField(field.name)]
    return {field.name: plain(getattr(value, field.name)) for field in given}


def encode(method, message):
    """`raw` is appended as it is."""
    raw = base64.b64decode(message.pop("raw", ""))
    if not method:
        return raw
    return json_format.ParseDict(message, message_factory.GetMessageClass(method.input_type)()).SerializeToString() + raw


def begin(channel, order):
    """Returns the method, the call, and its answers."""
    method, path = methods.get(order.get("like", order["method"])), f"/{order['method']}"
    requests = [encode(method, message) for message in order["messages"]]
    options = {"metadata": list(order["metadata"].items()), "timeout": 60}
    if method and len(requests) == 1 and not method.client_streaming and not order.get("unfinished"):
        if method.server_streaming:
            call = channel.unary_stream(path)(requests[0], **options)
            return method, call, call
        call = channel.unary_unary(path).future(requests[0], **options)
        return method, call, (done.result() for done in [call])

    def sending():
        yield from requests
        if order.get("unfinished"):
            threading.Event().wait()

    call = channel.stream_stream(path)(sending(), **options)
    return method, call, call


def read(number, method, call, answers):
    try:
        for data in answers:
            tell(id=number, message=plain(message_factory.GetMessageClass(method.output_type).FromString(data)))
            resumed[number].wait()
    except (grpc.RpcError, grpc.FutureCancelledError):
        pass
    metadata = dict(call.trailing_metadata() or ())
    tell(id=number, end={"status": call.code().name, "details": call.details(), "code": metadata.get("houseroom-code")})


for line in sys.stdin:
    order = json.loads(line)
    number = order["id"]
    if order.get("cancel"):
        calls[number].cancel()
    elif order.get("resume"):
        resumed[number].set()
    else:
        key = (order["address"], order.get("channel"))
        if key not in channels:
            channels[key] = grpc.insecure_channel(order["address"], OPTIONS)
        if not methods:
            learn(channels[key])
        if "method" not in order:
            tell(id=number, end={"methods": list(methods)})
            continue
        method, calls[number], answers = begin(channels[key], order)
        resumed[number] = threading.Event()
        if not order.get("paused"):
            resumed[number].set()
        threading.Thread(target=read, args=(number, method, calls[number], answers), daemon=True).start()
os._exit(0)
