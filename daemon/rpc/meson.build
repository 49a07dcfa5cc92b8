rpc_sources = files(
  'access.c',
  'call.c',
  'connection.c',
  'dispatch.c',
  'listener.c',
  'outbox.c',
  'request.c',
  'server.c',
  'skim.c',
  'subscribe.c',
)
daemon_sources += rpc_sources
