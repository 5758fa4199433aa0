HumanName:
  type: HumanName
  reads: XPN
  elements:
    use:    { from: XPN.7, table: name-use, when: XPN.1 or XPN.2 }
    family: XPN.1.1
    given:  XPN.2 + XPN.3
    prefix: XPN.5
    suffix: XPN.4 + XPN.6 + XPN.14
    period: { elements: { start: XPN.12 | XPN.10.1, end: XPN.13 | XPN.10.2 } }

Address:
  type: Address
  reads: XAD
  elements:
    use:          { from: XAD.7, table: address-use }
    type:         { from: XAD.7, table: address-type, back: no }
    line:         XAD.1.1 + XAD.2
    line (parts): { from: XAD.1.3 + XAD.1.2, join: ' ', when: not XAD.1.1, back: no }
    city:         XAD.3
    district:     XAD.9
    state:        XAD.4
    postalCode:   XAD.5
    country:      XAD.6
    period.start: XAD.13 | XAD.12.1
    period.end:   XAD.14 | XAD.12.2

ContactPoint:
  type: ContactPoint
  reads: XTN
  needs: value
  elements:
    system:         { from: XTN.3, table: telecom-system }
    system (email): { when: XTN.4 and not XTN.1 and not XTN.7 and not XTN.12, value: email, back: no }
    system (phone): { value: phone, back: no }
    value (parts):  { from: XTN.5 + XTN.6 + XTN.7, join: ' ', when: XTN.7 and XTN.3 != Internet X.400, back: no }
    value:          { from: XTN.1 | XTN.12, when: XTN.3 != Internet X.400 }
    value (email):  XTN.4 | XTN.1 | XTN.12
    use:            { from: XTN.2, table: telecom-use }
    rank:           XTN.18
    period:         { elements: { start: XTN.13, end: XTN.14 } }
    extension(urn:orderbridge:extension:phone-extension).valueString: XTN.8
