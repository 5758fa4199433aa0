# Tables that only the releases before R4 use. An overlay may name them in any release.

procedure-request-status:
  codes:
    { pending: requested, review: suspended, accepted: accepted, rejected: rejected, completed: completed,
      aborted: aborted, cancelled: aborted, replaced: aborted, error: rejected }

not-transfused:
  open: yes
  codes: { TX: false, TR: false, TS: false, TI: false, RA: true, RL: true, WA: true }

diet-status:
  codes:
    { pending: requested, accepted: active, review: on-hold, completed: completed,
      cancelled: cancelled, aborted: cancelled, replaced: cancelled, rejected: cancelled, error: cancelled }

not-given:
  open: yes
  codes: { CP: false, PA: false, RE: true, NA: true }

# An Order is also valid in the builds after DSTU2, which spell a pattern's elements otherwise.
OrderSchedule:
  extends: Schedule
  elements:
    repeat: { include: Extent }
