"""Calls every operation of the WS-I sample from its published WSDLs.

The setting is JSON on stdin, and what each call gave is JSON on stdout.
"""

import json
import sys
from pathlib import Path

from zeep import Client, Transport
from zeep.exceptions import Fault
from zeep.xsd import SkipValue

BASE = "http://www.ws-i.org/SampleApplications/SupplyChainManagement"
CUSTOMER = "A12345-9876543-xyz"
LINES = [(605001, 6), (605002, 18), (605005, 11)]


def fault_of(call):
    """The name of the detail's element, then its texts."""
    try:
        call()
    except Fault as fault:
        detail = fault.detail[0]
        return " ".join([detail.tag.split("}")[1], *detail.itertext()])
    return None


class Walk:
    def __init__(self, setting):
        self.setting = setting
        self.user = setting["userId"]
        self.transport = Transport()
        self.transport.session.trust_env = False

    def service(self, wsdl, binding, address):
        client = Client(
            str(Path(self.setting["folder"], wsdl)), transport=self.transport
        )
        return client.create_service(
            f"{{{BASE}/{wsdl}}}{binding}", self.setting[address]
        )

    def configure(self):
        service = self.service(
            "2002-08/Configurator.wsdl", "ConfiguratorBinding", "configurator"
        )
        options = service.getConfigurationOptions(True)
        endpoints = [option.configurationEndpoint for option in options]
        # The first implementation of each role.
        self.urls = {one.Role: one._value_1 for one in reversed(endpoints)}
        self.setting["retailer"] = self.urls["Retailer"]
        self.setting["logging"] = self.urls["LoggingFacility"]
        return {"getConfigurationOptions": [option.name for option in options]}

    def headers(self, without=None, **others):
        urls = [
            {"Role": role, "_value_1": "urn:unknown" if role == without else url}
            for role, url in self.urls.items()
        ]
        return {
            "ConfigurationHeader": {"UserId": self.user, "ServiceUrl": urls},
            **others,
        }

    def retailer(self):
        service = self.service(
            "2002-08/Retailer.wsdl", "RetailerSoapBinding", "retailer"
        )

        def order(lines, without=None):
            items = [{"productNumber": n, "quantity": q, "price": 1} for n, q in lines]
            customer = {"custnbr": CUSTOMER, "name": "Robin"}
            return service.submitOrder(
                {"Item": items}, customer, _soapheaders=self.headers(without)
            )

        return {
            "getCatalog": [
                f"{one.productNumber} {one.price}" for one in service.getCatalog()
            ],
            "submitOrder": [
                f"{one.productNumber} {one.quantity} {one.price}"
                for one in order(LINES)
            ],
            "BadOrder": fault_of(lambda: order([(605001, 0)])),
            "InvalidProductCode": fault_of(lambda: order([(605010, 1)])),
            "ConfigurationFault": fault_of(lambda: order(LINES, "WarehouseB")),
        }

    def warehouse(self):
        service = self.service(
            "2002-08/Warehouse.wsdl", "WarehouseSoapBinding", "warehouse"
        )
        items = [
            {"ProductNumber": 605001, "Quantity": 1},
            {"ProductNumber": 605002, "Quantity": 8},
        ]
        statuses = service.ShipGoods(
            {"Item": items}, CUSTOMER, _soapheaders=self.headers()
        )
        return {"ShipGoods": [one.Status for one in statuses]}

    def terms(self, product):
        items = {"Item": [{"ID": product, "qty": 21, "price": 1.5}]}
        return {"orderNum": "1", "customerRef": CUSTOMER, "items": items, "total": 31.5}

    def manufacturer(self):
        service = self.service(
            "2002-10/Manufacturer.wsdl", "ManufacturerSoapBinding", "manufacturer"
        )
        start = {
            "conversationID": self.setting["pending"][0],
            "callbackLocation": self.setting["callbackLocation"],
        }
        headers = self.headers(StartHeader=start)
        return {
            "submitPO": service.submitPO(**self.terms(605001), _soapheaders=headers),
            "POFault": fault_of(
                lambda: service.submitPO(**self.terms(605002), _soapheaders=headers)
            ),
        }

    def callback(self):
        service = self.service(
            "2002-10/Manufacturer.wsdl", "WarehouseCallbackSoapBinding", "callback"
        )
        _, shipped, failed = self.setting["pending"]

        def notify(conversation):
            headers = self.headers(CallbackHeader={"conversationID": conversation})
            return service.submitSN(
                shipNum="1", **self.terms(605001), _soapheaders=headers
            )

        header = {"CallbackHeader": {"conversationID": failed}}
        # zeep would put errorPO's unbound Configuration part in the Body, so it is skipped.
        return {
            "submitSN": notify(shipped),
            "errorPO": service.errorPO(
                {"Reason": "InvalidQty"}, SkipValue, _soapheaders=header
            ),
            "CallbackFault": fault_of(lambda: notify("unheard-of")),
        }

    def logging(self):
        service = self.service(
            "2002-08/LoggingFacility.wsdl", "LoggingFacilitySoapBinding", "logging"
        )
        user = f"{self.user}-log"
        service.logEvent(user, "Client", "E1", "Hello")
        return {
            "getEvents": [
                f"{one.EventID} {one.EventDescription}"
                for one in service.getEvents(user)
            ]
        }


def main():
    walk = Walk(json.load(sys.stdin))
    results = walk.configure()
    for part in (
        walk.retailer,
        walk.warehouse,
        walk.manufacturer,
        walk.callback,
        walk.logging,
    ):
        results.update(part())
    json.dump(results, sys.stdout)


if __name__ == "__main__":
    main()
