# Outside the US, PID-19 holds that country's own number.
NationalNumber:
  elements:
    system:             { from: PID-19, table: ssn-systems, when: not MSH-17 or MSH-17 = USA US }
    system (by place):
      value: http://hl7.org/fhir/sid/us-ssn
      when: >-
        MSH-17 = USA US or not MSH-17 and (PID-11.6 = USA US or not PID-11.6 and PID-11.4 =
        AL AK AZ AR CA CO CT DE DC FL GA HI ID IL IN IA KS KY LA ME MD MA MI MN MS MO MT NE NV NH
        NJ NM NY NC ND OH OK OR PA PR RI SC SD TN TX UT VT VA WA WV WI WY)
    value:              PID-19

NextOfKin:
  elements:
    relationship:   { from: NK1-3 + NK1-7, system: HL70063 }
    name:           NK1-2
    telecom (work): { from: NK1-6, with: { use: work } }
    telecom:        NK1-5
    address:        NK1-4
    gender:         { from: NK1-15, table: gender }
    organization:   { link: Organization, from: NK1-13 }
    period:         { elements: { start: NK1-8, end: NK1-9 } }
