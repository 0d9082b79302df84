"""Makes one call with zeep: the request is JSON on stdin, the outcome JSON on stdout."""

import json
import os
import sys
import traceback
from datetime import UTC, datetime, timedelta

import xmlsec
from lxml import etree
from zeep import Client, Plugin, Transport, ns
from zeep.exceptions import Fault
from zeep.helpers import serialize_object
from zeep.wsse import utils
from zeep.wsse.compose import Compose
from zeep.wsse.signature import BinarySignature, Signature, verify_envelope
from zeep.wsse.username import UsernameToken

STYLES = {"binary": BinarySignature, "x509data": Signature}
ALGORITHMS = {
    "sha1": (xmlsec.Transform.RSA_SHA1, xmlsec.Transform.SHA1),
    "sha256": (xmlsec.Transform.RSA_SHA256, xmlsec.Transform.SHA256),
}


class Timestamp:
    """zeep adds no Timestamp, but signs one that it finds in the Security header."""

    def __init__(self, clock_offset_seconds):
        self.offset = timedelta(seconds=clock_offset_seconds)

    def apply(self, envelope, headers):
        now = datetime.now(UTC) + self.offset
        utils.get_security_header(envelope).append(
            utils.WSU.Timestamp(
                utils.WSU.Created(utils.get_timestamp(now, zulu_timestamp=True)),
                utils.WSU.Expires(
                    utils.get_timestamp(now + timedelta(minutes=5), zulu_timestamp=True)
                ),
            )
        )
        return envelope, headers


class Security(Compose):
    """Checks the reply with the peer's certificate, where zeep would use our own."""

    def __init__(self, steps, peer_cert_file):
        super().__init__(steps)
        self.peer_cert_file = peer_cert_file

    def verify(self, envelope):
        # A refusal comes unsigned, and the test wants to read it.
        is_fault = envelope.find("{*}Body/{*}Fault") is not None
        is_signed = envelope.find("{*}Header/{*}Security/{*}Signature") is not None
        if self.peer_cert_file is None or (is_fault and not is_signed):
            return
        if not is_signed:
            raise ValueError("The reply is not signed")
        verify_envelope(envelope, self.peer_cert_file)


class WithoutAddressing(Plugin):
    """Drops the headers that zeep adds, and never signs, if the WSDL has wsam:Action."""

    def egress(self, envelope, http_headers, operation, binding_options):
        for header in envelope.findall(f"{{*}}Header/{{{ns.WSA}}}*"):
            header.getparent().remove(header)
        return envelope, http_headers


class LoggingTransport(Transport):
    def post(self, address, message, headers):
        response = super().post(address, message, headers)
        print(message.decode(), response.text, sep="\n", file=sys.stderr)
        return response


def security(request):
    steps = [Timestamp(request["clockOffsetSeconds"])] if request["timestamp"] else []
    if "username" in request:
        options = request["tokenOptions"]
        if "created" in options:
            options["created"] = datetime.fromisoformat(options["created"])
        steps.append(
            UsernameToken(
                request["username"],
                request.get("password"),
                use_digest=request["digest"],
                **options,
            )
        )
    if "keyFile" in request:
        signature, digest = ALGORITHMS[request["signatureAlgorithm"]]
        steps.append(
            STYLES[request["style"]](
                request["keyFile"],
                request["certFile"],
                signature_method=signature,
                digest_method=digest,
            )
        )
    return Security(steps, request.get("peerCertFile"))


def call(request):
    verbose = os.environ.get("SOAPGATE_PEER_LOG") == "1"
    transport = (LoggingTransport if verbose else Transport)(operation_timeout=60)
    # The peer is on loopback, whatever proxy the environment names.
    transport.session.trust_env = False
    client = Client(
        request["wsdl"],
        wsse=security(request),
        transport=transport,
        plugins=[] if request["addressing"] else [WithoutAddressing()],
    )
    service = client.service
    if "address" in request:
        service = client.create_service(
            next(iter(client.wsdl.bindings)), request["address"]
        )
    result = service[request["operation"]](**request["args"])
    return serialize_object(result, dict)


def describe(fault):
    detail = None if fault.detail is None else fault.detail.find("*")
    return {
        "code": fault.code,
        "subcode": fault.subcodes[0].text if fault.subcodes else None,
        "reason": fault.message,
        "detail": None if detail is None else etree.tostring(detail, encoding=str),
    }


def main():
    request = json.load(sys.stdin)
    try:
        outcome = {"result": call(request)}
    except Fault as fault:
        outcome = {"fault": describe(fault)}
    except Exception:  # noqa: BLE001 - any failure is an outcome for the test to judge
        outcome = {"error": traceback.format_exc()}
    json.dump(outcome, sys.stdout, default=str)


if __name__ == "__main__":
    main()
