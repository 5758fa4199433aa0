Order:
  elements:
    source (facility): none

OrderResponse:
  rename: { orderStatus: code }
  elements:
    code:                     { from: $status, table: order-outcome }
    authorityCodeableConcept: { from: ORC-30, system: HL70483 }
    authorityReference:       { link: Facility, from: ORC-19.9 }

OrderNumbers:
  elements:
    identifier (placer): { from: ORC-2 = OBR-2, merge: grow, with: { label: PLAC } }
    identifier (filler): { from: ORC-3 = OBR-3, merge: grow, with: { label: FILL } }
    identifier (group):  { from: ORC-4, as: GroupNumber, merge: grow, with: { label: PGN } }
    identifier (filler group): { from: ORC-4, as: FillerGroupNumber, merge: grow, with: { label: FGN }, back: no }

order-outcome:
  codes:
    { pending: pending, review: review, accepted: accepted, rejected: rejected, error: error,
      cancelled: cancelled, aborted: aborted, replaced: replaced, completed: complete }
