policy_sources = files(
  'backoff.c', 'claim.c', 'events.c', 'goal.c', 'guard.c', 'heat.c', 'intent.c', 'policy.c', 'power.c',
  'query.c', 'schedule.c', 'wanted.c',
)
