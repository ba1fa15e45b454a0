#!/usr/bin/env nextflow

// A stand-in for a typing pipeline: each of a sample's first eight reads is taken for the allele of one locus.

process TYPE {
    publishDir params.outdir

    input:
    val samples
    path reads, stageAs: 'reads/file?/*'

    output:
    path '*.mlst.json'
    path 'iridanext.output.json'

    script:
    """
    write-profiles ${samples.join(' ')}
    """
}

workflow {
    def rows = channel.fromPath(params.input, checkIfExists: true).splitCsv(header: true, quote: '"').unique { row -> row.sample }.toList()

    TYPE(rows.map { all -> all.collect { row -> row.sample } }, rows.map { all -> all.collect { row -> file(row.fastq_1, glob: false) } })
}
