<?xml version="1.0" encoding="UTF-8"?>
<!-- A partner's policy from 2005: 3DES, RSA 1.5 and SHA-1, and a user's name with no password. -->
<wsp:Policy xmlns:wsp="http://www.w3.org/ns/ws-policy"
    xmlns:sp="http://docs.oasis-open.org/ws-sx/ws-securitypolicy/200702">
  <sp:AsymmetricBinding>
    <wsp:Policy>
      <sp:InitiatorToken><wsp:Policy><sp:X509Token><wsp:Policy/></sp:X509Token></wsp:Policy></sp:InitiatorToken>
      <sp:RecipientToken><wsp:Policy><sp:X509Token><wsp:Policy/></sp:X509Token></wsp:Policy></sp:RecipientToken>
      <sp:AlgorithmSuite><wsp:Policy><sp:TripleDesRsa15/></wsp:Policy></sp:AlgorithmSuite>
    </wsp:Policy>
  </sp:AsymmetricBinding>
  <sp:SupportingTokens>
    <wsp:Policy>
      <sp:UsernameToken><wsp:Policy><sp:NoPassword/></wsp:Policy></sp:UsernameToken>
    </wsp:Policy>
  </sp:SupportingTokens>
  <sp:SignedParts><sp:Body/></sp:SignedParts>
  <sp:EncryptedParts><sp:Body/></sp:EncryptedParts>
</wsp:Policy>
