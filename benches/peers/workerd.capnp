# Serves durable-house.js. The benchmark gives the socket's address and the disk's folder.
using Workerd = import "/workerd/workerd.capnp";

const houses :Workerd.Worker = (
  compatibilityDate = "2026-01-01",
  modules = [(name = "durable-house.js", esModule = embed "durable-house.js")],
  bindings = [(name = "houses", durableObjectNamespace = "House")],
  durableObjectNamespaces = [(className = "House", uniqueKey = "houses", enableSql = true, preventEviction = true)],
  durableObjectStorage = (localDisk = "disk"),
);

const config :Workerd.Config = (
  sockets = [(name = "players", service = "houses", http = ())],
  services = [
    (name = "houses", worker = .houses),
    (name = "disk", disk = (writable = true)),
    # This replaces the default way out, so the worker can reach no address.
    (name = "internet", network = (allow = [])),
  ],
);
