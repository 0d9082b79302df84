// For each assertion about issued tokens: the token assertion that has it, and the version of a SAML token that
// violates it, or null for no token.
const saml = (nested) => `<sp:SamlToken><wsp:Policy><sp:${nested}/></wsp:Policy></sp:SamlToken>`

export const TOKEN_VIOLATIONS = {
  SamlToken: ['<sp:SamlToken/>', null],
  IssuedToken: ['<sp:IssuedToken/>', null],
  WssSamlV11Token10: [saml('WssSamlV11Token10'), 2],
  WssSamlV11Token11: [saml('WssSamlV11Token11'), 2],
  WssSamlV20Token11: [saml('WssSamlV20Token11'), 1],
}
