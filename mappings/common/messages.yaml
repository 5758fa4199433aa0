# The messages that are about orders, by MSH-9: TYPE^EVENT, or TYPE for any event.
#
# reply  the family's own response; without one, the reply is a plain ACK
# body   the reply's segments for each order: A/B is the first that the request has, ? is optional
messages:
  types:
    ORM:     { kind: order,    family: general,  reply: ORR^O02, body: PID? ORC OBR/RQD/RQ1/RXO/ODS/ODT? }
    OMG:     { kind: order,    family: general,  reply: ORG^O20, body: PID? ORC OBR? }
    OML:     { kind: order,    family: lab,      reply: ORL^O22, body: PID ORC OBR? }
    OML^O33: { kind: order,    family: lab,      reply: ORL^O34, body: PID SPM ORC OBR? }
    OML^O35: { kind: order,    family: lab,      reply: ORL^O36, body: PID SPM SAC? ORC OBR? }
    OML^O39: { kind: order,    family: lab,      reply: ORL^O40, body: PID ORC OBR? }
    OPL:     { kind: order,    family: lab }
    OMI:     { kind: order,    family: imaging,  reply: ORI^O24, body: PID? ORC OBR IPC? }
    OMP:     { kind: order,    family: pharmacy, reply: ORP^O10, body: PID? ORC }
    RDE:     { kind: order,    family: pharmacy, reply: RRE^O12, body: PID? ORC }
    RDE^O01: { kind: order,    family: pharmacy, reply: RRE^O02, body: PID? ORC }
    RDE^O25: { kind: order,    family: pharmacy, reply: RRE^O26^RRE_O12, body: PID? ORC }
    OMB:     { kind: order,    family: blood,    reply: ORB^O28, body: PID ORC BPO? }
    OMD:     { kind: order,    family: diet,     reply: ORD^O04, body: PID? ORC }
    OMS:     { kind: order,    family: supply,   reply: ORS^O06, body: PID? ORC RQD }
    OMN:     { kind: order,    family: supply,   reply: ORN^O08, body: PID? ORC RQD }

    ORU:     { kind: result,   family: lab }
    OUL:     { kind: result,   family: lab }
    ORF:     { kind: result,   family: lab }
    RDS:     { kind: result,   family: pharmacy, reply: RRD^O14, body: PID? ORC }
    RDS^O01: { kind: result,   family: pharmacy, reply: RRD^O02, body: PID? ORC }
    RGV:     { kind: result,   family: pharmacy, reply: RRG^O16, body: PID? ORC }
    RGV^O01: { kind: result,   family: pharmacy, reply: RRG^O02, body: PID? ORC }
    RAS:     { kind: result,   family: pharmacy, reply: RRA^O18, body: PID? ORC }
    RAS^O01: { kind: result,   family: pharmacy, reply: RRA^O02, body: PID? ORC }
    BPS:     { kind: result,   family: blood,    reply: BRP^O30, body: PID ORC BPO? }
    BTS:     { kind: result,   family: blood,    reply: BRT^O32, body: PID? ORC BPO? }

    ADT:     { kind: adt,      family: adt } # adt.yaml says what each event does

    ORR:     { kind: response, family: general }
    ORG:     { kind: response, family: general }
    OSU:     { kind: response, family: general }
    OSR:     { kind: response, family: general }
    ORL:     { kind: response, family: lab }
    OPR:     { kind: response, family: lab }
    ORI:     { kind: response, family: imaging }
    ORP:     { kind: response, family: pharmacy }
    RRE:     { kind: response, family: pharmacy }
    RRD:     { kind: response, family: pharmacy }
    RRG:     { kind: response, family: pharmacy }
    RRA:     { kind: response, family: pharmacy }
    ORB:     { kind: response, family: blood }
    BRP:     { kind: response, family: blood }
    BRT:     { kind: response, family: blood }
    ORD:     { kind: response, family: diet }
    ORS:     { kind: response, family: supply }
    ORN:     { kind: response, family: supply }

# What kind of thing a group asks for: $request. The first rule that holds decides.
request-kind:
  rules:
    OBR:                             diagnostic
    RXO or RXE or RXD or RXG or RXA: medication
    BPO or BPX or BTX:               blood
    ODS or ODT:                      diet
    RQD:                             supply
    $family = pharmacy:              medication
    $family = blood:                 blood
    $family = diet:                  diet
    $family = supply:                supply
    otherwise:                       diagnostic
