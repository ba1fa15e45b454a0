#!/usr/bin/env nextflow

// Measures each sample's reads, refuses a sample that has too few, and reports on all of them.

process COUNT {
    tag "${sample}"

    input:
    tuple val(sample), path(reads, stageAs: 'reads/file*')

    output:
    tuple val(sample), path('counts.tsv')

    script:
    """
    count-reads reads/* >counts.tsv
    """
}

process CHECK {
    tag "${sample}"
    publishDir "${params.outdir}/samples"

    input:
    tuple val(sample), path(counts)

    output:
    path "${sample}.qc.tsv"

    script:
    """
    reads=\$(cut -f 1 ${counts})
    if [ "\$reads" -lt ${params.min_reads} ]; then
        echo "${sample} has \$reads reads, and min_reads is ${params.min_reads}" >&2
        exit 1
    fi
    printf 'sample\\treads\\tbases\\tgc_percent\\n%s\\t%s\\n' '${sample}' "\$(cat ${counts})" >'${sample}.qc.tsv'
    """
}

process REPORT {
    publishDir params.outdir

    input:
    path tables, stageAs: 'samples/*'

    output:
    path 'summary.csv'
    path 'report.html'
    path 'iridanext.output.json'

    script:
    """
    write-report samples/*
    """
}

workflow {
    def samples = channel.fromPath(params.input, checkIfExists: true)
        .splitCsv(header: true, quote: '"')
        .flatMap { row -> [row.fastq_1, row.fastq_2].findAll { reads -> reads }.collect { reads -> [row.sample, file(reads, glob: false)] } }
        .groupTuple()

    REPORT(CHECK(COUNT(samples)).collect(sort: true))
}
