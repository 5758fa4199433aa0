# HL7 table 0001
gender:
  codes: { M: male, F: female, O: other, A: other, X: other, U: unknown, N: unknown }
  suggest: { W: female, D: other } # in German: weiblich, divers

# HL7 table 0200
name-use:
  open: yes
  codes: { L: official, D: usual, M: maiden, N: nickname, S: anonymous, TEMP: temp, NB: temp, BAD: old, R: official }

# HL7 table 0190
address-use:
  open: yes
  codes: { H: home, B: work, O: work, C: temp, BA: old }

address-type:
  open: yes
  codes: { M: postal, SH: postal }

# HL7 table 0202
telecom-system:
  open: yes
  codes: { PH: phone, CP: phone, SAT: phone, FX: fax, BP: pager, Internet: email, X.400: email }

# HL7 table 0201
telecom-use:
  open: yes
  codes: { PRN: home, ORN: home, VHN: home, WPN: work, PRS: mobile }

# HL7 table 0128
allergy-severity:
  open: yes
  codes: { SV: severe, MO: moderate, MI: mild }
