# HL7 table 0127
allergy-category:
  open: yes
  codes: { DA: medication, FA: food, EA: environment, AA: environment, PA: environment, LA: environment }
