// Every process and thread of a stack loads this, so it does as little as it can.
if (/local[/\\]backend/.test(process.argv[1] ?? '')) require('./tap.ts');
