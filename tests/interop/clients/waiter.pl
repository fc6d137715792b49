# Usage: waiter.pl ADDRESS ID. Prints each status, then the result.
use strict;
use warnings;
use SOAP::Lite;

my ($address, $id) = @ARGV;
my $client = SOAP::Lite->proxy($address)->default_ns('waiter.sintef.no');
my @job = (SOAP::Data->name(serviceID => $id), SOAP::Data->name(sessionToken => 'token'));

my $reply = $client->call('startWaiter', @job, SOAP::Data->name(secondsToWait => 15));
while (1) {
    die $reply->faultstring if $reply->fault;
    my $status = $reply->valueof('//status_base64');
    print "$status\n";
    last if $status eq 'COMPLETED';
    select undef, undef, undef, 0.3;
    $reply = $client->call('getServiceStatus', @job);
}
print $reply->valueof('//result'), "\n";
