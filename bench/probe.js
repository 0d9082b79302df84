// Loaded into the gateway under test, so that the benchmark can ask what CPU time all its threads have used.
process.on('message', () => process.send(process.cpuUsage()))
process.on('disconnect', () => process.kill(process.pid, 'SIGTERM'))
process.channel.unref()
