# ORC-1 + ORC-5 → the status of an order. The first rule that holds decides.
#
# Backwards, a status is told by the first rule for it whose "back" holds: the fields of its
# condition are written, and those of "with". $asked is the ORC-1 that is being answered.
order-status:
  rules:
    # A cancellation in an RDS, RGV or RAS is of the dispense or the dose (HL7 v2 chapter 4, ORC-1).
    # Only ORC-5 speaks of the order there.
    $kind = result and ORC-1 = CA CR OC and (RXD or RXG or RXA) and ORC-5 = CM: completed
    $kind = result and ORC-1 = CA CR OC and (RXD or RXG or RXA) and ORC-5 = DC: aborted
    $kind = result and ORC-1 = CA CR OC and (RXD or RXG or RXA) and ORC-5 = RP: replaced
    $kind = result and ORC-1 = CA CR OC and (RXD or RXG or RXA) and ORC-5 = HD: review
    $kind = result and ORC-1 = CA CR OC and (RXD or RXG or RXA) and ORC-5 != CA: accepted

    # The order control code alone.
    ORC-1 = UA:                   { is: rejected,  back: always }
    ORC-1 = DE:                   { is: error,     back: always,      with: ORC-5 = ER }
    ORC-1 = CR:                   { is: cancelled, back: $asked = CA, with: ORC-5 = CA }
    ORC-1 = OC:                   { is: cancelled, back: always,      with: ORC-5 = CA }
    ORC-1 = DR:                   { is: aborted,   back: $asked = DC, with: ORC-5 = DC }
    ORC-1 = OD:                   { is: aborted,   back: always,      with: ORC-5 = DC }
    ORC-1 = RQ:                   { is: replaced,  back: $asked = RP, with: ORC-5 = RP }
    ORC-1 = RU:                   { is: replaced,  back: always,      with: ORC-5 = RP }
    ORC-1 = HR:                   { is: review,    back: $asked = HD, with: ORC-5 = HD }
    ORC-1 = OH:                   { is: review,    back: always,      with: ORC-5 = HD }

    # A request takes effect at once, because many feeds never send the confirmation.
    ORC-1 = CA and ORC-5 != CM:   cancelled
    ORC-1 = DC and ORC-5 != CM:   aborted
    ORC-1 = RP:                   replaced
    ORC-1 = HD:                   review

    # The filler's own word for the order's state.
    ORC-5 = CM and ORC-1 = RE:    { is: completed, back: $kind = result }
    ORC-5 = CM:                   { is: completed, back: always, with: ORC-1 = SC }
    ORC-5 = CA:                   cancelled
    ORC-5 = DC:                   aborted
    ORC-5 = RP:                   replaced
    ORC-5 = ER:                   error
    ORC-5 = HD:                   review
    ORC-5 = A:                    { is: accepted,  back: $kind = result, with: ORC-1 = RE }
    ORC-5 = IP SC and $stage != final corrected: accepted

    # A report: OBR-25, or what its OBX-11 add up to.
    $family = document and OBR-25 = F C: completed
    $stage = final corrected:     completed
    $stage = cancelled:           cancelled
    $stage:                       accepted

    ORC-1 = RR:                   { is: pending,   back: always }
    ORC-1 = OK:                   { is: accepted,  back: $first }
    ORC-1 = SC:                   { is: accepted,  back: always, with: ORC-5 = IP }
    ORC-1 = NW SN RO PA CH XO RL RF SS OP PY: pending
    ORC-1 = SR RE CN NA XR XX OR OE AF OF FU: accepted

    # A change was refused, and the order stands. After UR it is still held.
    ORC-1 = UC UD UH UM UX UF DF: accepted
    ORC-1 = UR:                   review

    otherwise:                    pending

# The "unable" answer to each request.
refusals:
  codes: { NW: UA, CA: UC, DC: UD, HD: UH, RL: UR, XO: UX, RP: UM, RF: UF }
