<?php
// Usage: waiter.php WSDL ADDRESS ID. Prints each status, then the result.
[, $wsdl, $address, $id] = $argv;
$client = new SoapClient($wsdl, ['location' => $address, 'cache_wsdl' => WSDL_CACHE_NONE]);
$job = ['serviceID' => $id, 'sessionToken' => 'token'];

$reply = $client->startWaiter($job + ['secondsToWait' => 15]);
while (print("$reply->status_base64\n") and $reply->status_base64 !== 'COMPLETED') {
    usleep(300000);
    $reply = $client->getServiceStatus($job);
}
print("$reply->result\n");
