"""Usage: waiter.py suds|zeep WSDL ADDRESS ID. Prints each status, then the result."""
import sys
import time

library, wsdl, address, job = sys.argv[1:]

if library == "suds":
    from suds.client import Client

    service = Client(wsdl, location=address, cache=None).service
else:
    from zeep import Client

    service = Client(wsdl).create_service("{waiter.sintef.no}Application", address)

reply = service.startWaiter(job, "token", 15)
while True:
    print(reply.status_base64)
    if reply.status_base64 == "COMPLETED":
        break
    time.sleep(0.3)
    reply = service.getServiceStatus(job, "token")
print(reply.result)
