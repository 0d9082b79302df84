<?xml version="1.0" encoding="UTF-8"?>
<!-- A policy set with a choice: the caller may add a UsernameToken, and is then known by that name. -->
<wsp:Policy xmlns:wsp="http://www.w3.org/ns/ws-policy">
  <wsp:ExactlyOne>
    <wsp:All/>
    <wsp:PolicyReference URI="urn:soapgate:policy:UsernameToken"/>
  </wsp:ExactlyOne>
</wsp:Policy>
